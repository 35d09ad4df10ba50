import numpy as np
import pytest

TIME = np.arange(600) * 0.02
SLOW = np.exp(-0.02 * 6 * TIME) * np.cos(6 * (1 - 0.02**2) ** 0.5 * TIME)
FAST = np.exp(-0.05 * 17 * TIME) * np.cos(17 * (1 - 0.05**2) ** 0.5 * TIME)
FLOORS = [0.6 * SLOW + 0.3 * FAST, SLOW - 0.2 * FAST]


def text(*columns, header="", separator=","):
    rows = (separator.join(f"{value:.7g}" for value in row) for row in zip(*columns, strict=True))
    return header + "\n".join(rows) + "\n"


PLAIN = text(TIME, *FLOORS, header="time (s),first (mm),roof (mm)\n")
FILES = {
    "plain": (PLAIN.encode(), []),
    "european": (PLAIN.replace(",", ";").replace(".", ",").encode("utf-16"), []),
    "titled": (b"Snap-back test 3\r\n\r\n" + PLAIN.replace("\n", "\r\n").encode(), []),
    "no header": (text(TIME + 100, *FLOORS, separator="  ").encode(), []),
    "milliseconds": (text(TIME * 1000, *FLOORS, header="Time (ms),a,b\n").encode(), []),
    "row numbers": (text(np.arange(600), TIME, *FLOORS).encode(), []),
    "no times": (text(*FLOORS, separator="\t").encode(), ["--dt", "0.02"]),
    "one channel": (text(FLOORS[0]).encode(), ["--dt", "0.02"]),
    "chosen column": (PLAIN.encode(), ["--column", "3"]),
    "peer": (
        (
            "PEER NGA STRONG MOTION DATABASE RECORD\nTest\nACCELERATION TIME SERIES IN UNITS OF G\n"
            "NPTS=   600, DT=   .0200 SEC\n" + text(*FLOORS[0].reshape(-1, 5).T, separator="  ")
        ).encode(),
        [],
    ),
}


def check(found):
    assert [mode["omega"] for mode in found["modes"]] == pytest.approx([6, 17], rel=1e-5)
    ratios = [mode["damping_ratio"] for mode in found["modes"]]
    assert ratios == pytest.approx([0.02, 0.05], rel=1e-4)


@pytest.mark.parametrize("name", FILES)
def test_files_as_people_save_them(dashpot, tmp_path, name):
    content, options = FILES[name]
    (tmp_path / "decay.csv").write_bytes(content)
    check(dashpot("identify", "decay.csv", "--json", *options).json)


def test_a_workbook(dashpot, tmp_path):
    import xlsxwriter

    with xlsxwriter.Workbook(tmp_path / "decay.xlsx") as book:
        book.add_worksheet("Notes").write(0, 0, "Released by hand")
        sheet = book.add_worksheet("Data")
        for column, (name, values) in enumerate(zip("tab", [TIME, *FLOORS], strict=True)):
            sheet.write_column(0, column, [name, *values])
    check(dashpot("identify", "decay.xlsx", "--json").json)


def test_times_are_the_files_own_and_channels_keep_their_names(dashpot, tmp_path):
    (tmp_path / "decay.csv").write_text(text(TIME + 100, *FLOORS, header="t,first,roof\n"))
    shown = dashpot("identify", "decay.csv", "--start", "101", "--end", "110").out
    assert "Fitted from 101 to 110 s" in shown
    assert "roof" in shown


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (text(*FLOORS), [], "--dt"),
        (PLAIN, ["--dt", "0.01"], "two time steps, 0.02 s and 0.01 s"),
        (PLAIN, ["--column", "1"], "Use one of: 2, 3"),
        (PLAIN, ["--start", "50"], "runs from 0 to 11.98 s"),
        (PLAIN, ["--modes", "0"], "modes must be"),
        (text(np.delete(TIME, 300), SLOW[1:]), [], "line 301"),
        (PLAIN.replace("\n4,", "\n4,,"), [], "line"),
        (text(TIME), [], "no motion"),
        ("", [], "no rows of numbers"),
    ],
    ids=range(9),
)
def test_bad_input(dashpot, tmp_path, content, options, message):
    (tmp_path / "decay.csv").write_text(content)
    done = dashpot("identify", "decay.csv", *options)
    assert done.status == 2
    assert "decay.csv" in done.err
    assert message in done.err
