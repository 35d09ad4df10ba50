"""A page as headless Chromium lays it out."""

import html
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
_FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)


def findings(source, folder):
    """Faults in the layout on A4, the narrower paper, and the number of labels in figures.

    The page's own policy still blocks every request, and so reports any that is attempted.
    """
    script = Path(__file__).with_name("inspect.js").read_text("utf-8")
    for old, new in (
        ("default-src 'none';", "default-src 'none'; script-src 'unsafe-inline';"),
        ("@media screen", "@media not all"),
        ("@media print", "main { width: 178mm; } @media all"),
        ("<title>", f"<script>{script}</script><title>"),
    ):
        assert source.count(old) == 1
        source = source.replace(old, new)
    page = folder / "inspected.html"
    page.write_text(source, "utf-8")
    root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    profile = f"--user-data-dir={tempfile.mkdtemp(dir=folder)}"
    command = [CHROMIUM, *_FLAGS, *root, profile, "--dump-dom", page.as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180, check=True)
    return json.loads(html.unescape(re.findall('<pre id="findings">(.*)</pre>', done.stdout)[-1]))
