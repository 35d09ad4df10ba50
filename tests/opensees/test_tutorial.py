import re
import shlex
import shutil

import pytest

from tests.opensees.scripts import EXAMPLE

PAGE = (EXAMPLE.parents[2] / "docs" / "tutorial-imported.md").read_text("utf-8")

# OpenSees takes most of the time, in proportion to the records' length.
SHORTER, ONE_SHORT_RECORD = (
    re.compile("artificial = 3\nduration = 15"),
    "artificial = 1\nduration = 8",
)


@pytest.mark.slow
def test_the_tutorial_runs_and_prints_what_it_shows(dashpot, tmp_path):
    shutil.copy(EXAMPLE, tmp_path)
    assert SHORTER.search(PAGE)
    printed = ""
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", PAGE, re.M | re.S):
        if language == "toml":
            with (tmp_path / "frame.toml").open("a", encoding="utf-8") as project:
                project.write(SHORTER.sub(ONE_SHORT_RECORD, block))
        for line in block.splitlines():
            if language == "text":
                assert " ".join(line.split()) in " ".join(printed.split())
            elif language == "sh":
                # The comparison of all design methods is slow, and is tested elsewhere.
                quicker = ["--skip", "compare"] * line.startswith("dashpot report")
                outcome = dashpot(*shlex.split(line)[1:], *quicker)
                assert outcome.status == 0, outcome.err
                printed += outcome.out
    ratio = re.search(r"limits are met.*? What governs is .*? at ([\d.]+) times", printed)
    assert float(ratio[1]) == pytest.approx(0.9875, abs=0.0175)
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "OpenSees and Dashpot agree" in report
    assert report.count("What governs") == 1
    assert "The stated limits are met" in report
