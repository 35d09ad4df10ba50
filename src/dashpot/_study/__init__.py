"""Incremental dynamic analysis and Monte Carlo studies, on threads or on a Dask cluster."""
