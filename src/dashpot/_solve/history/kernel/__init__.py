"""Compiled code that advances eight independent analyses at once."""
