"""Showing a design's search while it runs."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from dashpot._base.errors import DashpotError
from dashpot._live import views
from dashpot._live.trial import Trial
from dashpot.design import Progress

# A search is shown this often, in s, and spends at most this share of its time on being shown.
_FRAME_TIME, _SHOWN_SHARE = 0.2, 0.2


def search(
    start: Trial, stop: threading.Event, show: Callable[[dict[str, Any]], object]
) -> tuple[Trial, list[str]]:
    """The design and its notes. `show` gets the parts of the page's state that differ."""
    shown: dict[str, Any] = {"stage": "pending", "outcome": None, "damping": None, "notes": None}
    seen: tuple[float | None, float | None] = None, None
    due = 0.0

    def follow(progress: Progress, best: Callable[[], Trial]) -> bool:
        nonlocal due, seen
        if (now := time.monotonic()) >= due:
            if (progress.total, progress.ratio) != seen:
                trial, seen = best(), (progress.total, progress.ratio)
                shown.update(stage="rough", layout=views.layout(trial), drifts=None)
                with suppress(DashpotError):
                    shown.update(drifts=views.drifts(trial, trial.quick()))
            show(shown | {"search": {"trials": progress.trials}})
            due = now + max(_FRAME_TIME, (time.monotonic() - now) / _SHOWN_SHARE)
        return stop.is_set()

    show(shown | {"search": {"trials": 0}})
    return start.designed(follow)
