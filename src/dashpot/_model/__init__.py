"""The building, its devices and its inherent damping, and their assembly into a System."""
