"""Handing results on: workbooks, CSV files and OpenSeesPy scripts."""
