"""The damping that devices add: every estimate, sweeps of size, spectra and identification."""

from lazy_loader import attach_stub as _attach_stub

# The names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = _attach_stub(__name__, __file__)
