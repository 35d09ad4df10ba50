import io
import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest

from dashpot._base import units
from dashpot._base.tables import Column, Table
from dashpot._cli import messages, progress
from dashpot._cli.output import print_json, print_tables


class Stream(io.TextIOWrapper):
    def __init__(self, terminal, encoding):
        super().__init__(io.BytesIO(), encoding=encoding)
        self.terminal = terminal

    def isatty(self):
        return self.terminal

    def text(self):
        self.flush()
        return self.buffer.getvalue().decode(self.encoding)


@pytest.fixture
def printed(monkeypatch):
    def printed(table, terminal=False, encoding="utf-8"):
        monkeypatch.setenv("COLUMNS", "40")
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setattr(sys, "stdout", Stream(terminal, encoding))
        print_tables([table])
        return re.sub(r"\x1b\[[01]m", "", sys.stdout.text())

    return printed


@pytest.mark.parametrize("terminal", [True, False])
def test_no_number_is_cut_short(printed, terminal):
    values = [1234567.0 + n for n in range(20)]
    columns = [Column("Record"), *[Column("Base shear, mean", units.FORCE)] * 20]
    text = printed(Table("Wide", columns, [["a.AT2", *values]]), terminal)
    assert re.findall(r"\d{2,}", text) == [f"{value:.0f}" for value in values]
    if terminal:
        assert max(map(len, text.splitlines())) <= 40
    else:
        assert text.count("a.AT2") == 1


def test_sentences_wrap_and_lose_nothing(printed):
    sentence = "it needs a linear frame, and this one yields in its lowest three storeys"
    text = printed(Table("Skipped", [Column("Why")], [[sentence]]), terminal=True)
    assert sentence in " ".join(text.split())
    assert max(map(len, text.splitlines())) <= 40


@pytest.mark.parametrize("terminal", [True, False])
def test_users_text_stays_text(printed, terminal):
    name = "[/b]:fire:\x1b[2J\n\u202e"
    text = printed(Table(name, [Column(name)], [[name]], [name]), terminal)
    assert text.count("[/b]:fire:\\x1b[2J\\n\\u202e") == 4


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437"])
def test_legacy_code_pages(printed, encoding):
    table = Table("ξ", [Column("Name"), Column("c", units.coefficient())], [["神戸", 2.5]])
    text = printed(table, encoding=encoding)
    assert text.startswith("xi")
    assert "2.500" in text


def test_json_has_no_nan(capsys):
    with messages.holding_warnings():
        print_json({"a": np.array([1.0, np.nan]), "b": (np.inf, np.bool_(True), Path("x"))})
    assert json.loads(capsys.readouterr().out) == {
        "a": [1.0, None],
        "b": [None, True, "x"],
        "warnings": [],
    }


@pytest.mark.parametrize("terminal", [True, False])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_progress_shows_on_a_terminal_only(monkeypatch, terminal, encoding):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", Stream(terminal, encoding))
    with progress.progress("Working") as bar:
        bar.update(2, 4, "Working [/b]")
    assert ("Working [/b]" in sys.stderr.text()) == terminal


def test_the_time_left_follows_the_work_of_this_run(monkeypatch, capsys):
    clock = iter([0, 0, 10, 60, 70, 130])
    monkeypatch.setattr(progress, "monotonic", lambda: next(clock))
    with progress.progress("") as bar:
        # Half was stored. Then a second pass starts.
        for done in (50, 51, 60, 0, 75):
            bar.update(done, 100, "OpenSees")
    assert capsys.readouterr().err.splitlines() == [
        "OpenSees: 60%, about 4 min left",
        "OpenSees: 75%, about 20 s left",
    ]
