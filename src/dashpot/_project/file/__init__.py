"""The project file: one module for each of its tables."""
