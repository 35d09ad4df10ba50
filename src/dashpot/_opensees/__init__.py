"""Finite-element models in OpenSeesPy scripts: running them, reducing them, and storing that."""
