"""Frames from spreadsheets: storey tables and matrices."""
