"""Compiled code that advances eight independent analyses at once.

A fast path is here only if a workload in benchmarks/ is clearly slower without it.
"""
