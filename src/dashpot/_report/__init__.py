"""The calculation report: one HTML page."""
