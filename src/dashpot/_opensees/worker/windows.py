"""Let a script draw, without opening a window or waiting for the user."""

import builtins
import os
import sys
import webbrowser
from typing import Any

# These packages only draw, in windows of their own. Stand-ins take their place.
_VIEWERS = ("vfo", "openseespy.postprocessing")
_VIEWER_MODULES = ("vfo", "Get_Rendering", "ops_vis")
# The functions that would open a window, by module.
_SILENCED = {
    "matplotlib": ("use",),
    "matplotlib.pyplot": ("show", "pause", "ion", "waitforbuttonpress", "ginput"),
    "plotly.io": ("show",),
}


def _nothing(*_: Any, **__: Any) -> None:
    return None


def keep_closed() -> None:
    """Call this before the script runs."""
    os.environ.update(MPLBACKEND="agg", PYVISTA_OFF_SCREEN="true", QT_QPA_PLATFORM="offscreen")
    vars(webbrowser).update(open=_nothing, open_new=_nothing, open_new_tab=_nothing)
    real_import, waiting = builtins.__import__, dict(_SILENCED)

    def quiet_import(name: str, *arguments: Any, **options: Any) -> Any:
        if name.startswith(_VIEWERS) and _VIEWERS[0] not in sys.modules:
            _replace_viewers()
        module = real_import(name, *arguments, **options)
        for known in [known for known in waiting if known in sys.modules]:
            loaded = sys.modules[known]
            if not getattr(loaded.__spec__, "_initializing", False):
                vars(loaded).update(dict.fromkeys(waiting.pop(known, ()), _nothing))
        return module

    vars(builtins).update(__import__=quiet_import, input=lambda *_: "")


def _replace_viewers() -> None:
    from unittest.mock import MagicMock

    for package in _VIEWERS:
        for name in (package, *(f"{package}.{module}" for module in _VIEWER_MODULES)):
            sys.modules[name] = MagicMock(__spec__=None)
    vars(sys.modules["openseespy"])["postprocessing"] = sys.modules[_VIEWERS[1]]
