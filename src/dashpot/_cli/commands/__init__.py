"""The work of the commands, by subject. Their arguments and help are in `usage`."""

from lazy_loader import attach_stub

# The modules are listed in __init__.pyi. Each loads on first use, with the libraries that it needs.
__getattr__, __dir__, __all__ = attach_stub(__name__, __file__)
