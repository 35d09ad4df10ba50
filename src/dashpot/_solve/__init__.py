"""Solvers: modes, frequency response, stationary response and time histories."""
