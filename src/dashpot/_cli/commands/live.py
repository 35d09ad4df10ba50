"""`dashpot live`."""

import time
import webbrowser
from contextlib import suppress
from pathlib import Path

from dashpot._cli.commands.init import demo_project
from dashpot._live.server import serving


def live(project: Path | None, port: int, no_browser: bool) -> None:
    with suppress(KeyboardInterrupt), serving(project, port, demo_project().decode()) as address:
        print(f"The page is at {address}\nPress Ctrl-C to end it.", flush=True)
        if not no_browser:
            webbrowser.open(address)
        while True:
            # On Windows, Ctrl-C interrupts a sleep, but not other waits.
            time.sleep(1)
