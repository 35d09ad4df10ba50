"""Frames from spreadsheets: storey tables, ETABS workbooks and matrices."""
