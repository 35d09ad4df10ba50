"""End a worker and remove its scratch folder when Dashpot closes this program's input.

The system closes it too if Dashpot is killed, and a worker that hangs in OpenSees cannot see that.
"""

import os
import shutil
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

# The files of a process that was just killed may stay locked for a moment.
_TRIES, _PAUSE = 20, 0.05


def main(worker: int, scratch: str) -> None:
    sys.stdin.read()
    with suppress(OSError):
        if sys.platform == "win32":
            os.kill(worker, signal.SIGTERM)
        else:
            os.killpg(worker, signal.SIGKILL)
    for _ in range(_TRIES):
        shutil.rmtree(scratch, ignore_errors=True)
        if not Path(scratch).exists():
            return
        time.sleep(_PAUSE)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
