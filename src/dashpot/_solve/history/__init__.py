"""The time-history solver."""
