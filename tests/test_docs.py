import re
import shlex
from functools import cache
from pathlib import Path

import pytest

from dashpot._motion import artificial
from tests.cli.conftest import dashpot  # noqa: F401

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_python_of_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    namespace = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)


def test_the_tutorial_runs_and_prints_what_it_shows(dashpot, tmp_path, monkeypatch):  # noqa: F811
    # Every command asks for the same records.
    monkeypatch.setattr(artificial, "artificial_records", cache(artificial.artificial_records))
    page = ROOT / "docs" / "tutorial.md"
    (tmp_path / "storeys.csv").write_text(blocks(page, "csv")[0], "utf-8")
    (tmp_path / "office.toml").write_text("\n".join(blocks(page, "toml")), "utf-8")
    printed = ""
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *arguments = shlex.split(line)
        assert program == "dashpot"
        done = dashpot(*arguments)
        assert done.status == 0, done.err
        assert "Warning" not in done.err
        printed += done.out

    def numbers(text):
        return [float(word) for word in re.findall(r"(?<!\S)\d+(?:\.\d+)?(?!\S)", text)]

    rows = [numbers(line) for line in printed.splitlines()]
    shown = [numbers(line) for line in "".join(blocks(page, "text")).splitlines()]
    assert any(shown)
    for row in filter(None, shown):
        assert pytest.approx(row, rel=0.03) in rows


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`.*?`", "", page.read_text("utf-8"), flags=re.S)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
