"""Free text, CSV and Excel."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dashpot as dp
from dashpot._read.quantities import acceleration_unit
from dashpot._read.records.block import time_step
from dashpot._read.records.read import read_channels
from tests.read.records.specimens import (
    DT,
    EAST,
    NORTH,
    TABLE,
    TIME,
    UP,
    G,
    N,
    columns,
    rows,
    workbook,
)

ONE, TWO, THREE = columns(NORTH), columns(TIME, NORTH), columns(NORTH, EAST, UP)
CSV = columns(TIME, NORTH, separator=",")
GERMAN = columns(TIME, NORTH, separator=";").replace(".", ",")
UNITS, BOTH = {"units": "gal"}, {"units": "gal", "dt": DT}
LAYOUTS = {
    "two columns": (TWO, UNITS),
    "one column": (ONE, BOTH),
    "one row": (rows(NORTH, N, "9.2f"), BOTH),
    "a row each": (rows(TIME, N, "9.2f") + rows(NORTH, N, "9.2f"), UNITS),
    "wrapped": (rows(NORTH, 8, "10.2f"), BOTH),
    "wrapped evenly": (rows(NORTH, 7, "10.2f"), BOTH),
    "wrapped and touching": (rows(NORTH, 8, "11.4E").replace("E", "D"), BOTH),
    "wrapped pairs": (rows(np.column_stack([TIME, NORTH]).ravel(), 8, "9.2f"), UNITS),
    "wrapped after a time": (columns(TIME[::7], *NORTH.reshape(-1, 7).T), BOTH),
    "count and step": (f"name\n{N} 0.02\n" + ONE, UNITS),
    "count and step over two columns": (f" {N}  0.02\n" + TWO, UNITS),
    "count, then step": (f"{N}\n0.02\n" + ONE, UNITS),
    "RspMatch": (
        f"Time history matched to spectrum: x\n{N} 0.02 9\n" + rows(NORTH, 5, "9.2f"),
        UNITS,
    ),
    "row numbers": (columns(range(1, N + 1), NORTH), BOTH),
    "data frame": (",t,acc_gal\n" + columns(range(N), TIME, NORTH, separator=","), {}),
    "milliseconds": ("Time (ms)\tAcc [cm/s/s]\n" + columns(TIME * 1e3, NORTH, separator="\t"), {}),
    "late start": (columns(TIME + 12.5, NORTH), UNITS),
    "time last": ("acc (gal),time\n" + columns(NORTH, TIME, separator=","), {}),
    "units row": ("Time,Acceleration\ns,cm/s2\n" + CSV, {}),
    "commented": ("# time (s), acceleration (cm/s2); site 4\n# note\n" + TWO + "# end\n", {}),
    "words": ("203 points at equal spacing of 0.02 sec\nThe units are (gal)\n" + ONE + "End", {}),
    "rate": ("SAMPLING RATE= 50Hz\nUNIT  = gal(cm/s/s)\n" + ONE, {}),
    "a peak in another unit": (
        "PGA (g): 0.31\nPeak velocity (cm/s): 20\nacc (gal)\n" + ONE,
        {"dt": DT},
    ),
    "g for ground": ("t,a_g\n" + CSV, UNITS),
    "semicolons": ("Erdbeben, Nord\nZeit [s];Beschleunigung [cm/s²]\n" + GERMAN, {}),
    "spaces and decimal commas": (TWO.replace(".", ","), UNITS),
    "one column of decimal commas": ("dt = 0,02 s\n" + ONE.replace(".", ","), UNITS),
    "quoted decimal commas": ('"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1], UNITS),
    "declared separator": ("sep=;\n" + GERMAN, UNITS),
    "empty columns and rows": (",,,\n,t,acc (gal),\n," + CSV.replace("\n", ",\n,") + ",,", {}),
    "remarks": ("t,acc (gal),note\n" + CSV.replace("\n", ",checked\n", 3), {}),
    "time stamps": (
        "".join(f"12:00:{t:05.2f} {a}\n" for t, a in zip(TIME, NORTH, strict=True)),
        BOTH,
    ),
    "wide digits": (TWO.replace("0", "０", 2), UNITS),
    "a title as wide as the table": ("Units: gal\nHorizontal acceleration\n" + TWO, {}),
    "step without its zero": ("DT= ,0200 SEC\n" + ONE.replace(".", ","), UNITS),
    "Russian": ("Время, с;Ускорение, см/с2\n" + GERMAN, {}),
    "minus signs": (TWO.replace("-", "−"), UNITS),
    "with velocity": ("Time[s] Vel[cm/s] Acc[gal]\n" + columns(TIME, EAST, NORTH), {}),
    "Excel, off the corner": (workbook((3, 2), Notes=[], Data=[["El Centro"], [], *TABLE]), {}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_give_the_same_record(save, layout):
    content, hints = LAYOUTS[layout]
    [record] = dp.read_records(save(content), **hints)
    np.testing.assert_allclose(record.acceleration, NORTH / 100, rtol=1e-12)
    assert record.dt == DT
    for needed in hints:
        with pytest.raises(dp.InputError, match=f"does not state.*Give.*{needed}"):
            dp.read_records(save(content), **{k: v for k, v in hints.items() if k != needed})


def test_named_columns_are_channels(save):
    path = save("Unit: gal\nSampling rate: 50 Hz\n NS EW UD\n" + THREE)
    records = read_channels(path)
    assert [(r.channel, r.vertical) for r in records] == [
        ("NS", False),
        ("EW", False),
        ("UD", True),
    ]
    np.testing.assert_allclose(records[1].acceleration, EAST / 100)


@pytest.mark.parametrize("table", [THREE, columns(TIME, EAST, NORTH), columns(EAST, EAST + 1)])
def test_unnamed_columns_are_never_taken_for_wrapped_rows(save, table):
    with pytest.raises(dp.InputError, match="Give column"):
        dp.read_records(save(table), **BOTH)
    [record] = dp.read_records(save(table), column=2, **BOTH)
    np.testing.assert_allclose(record.acceleration, EAST / 100, atol=0.011)


def test_a_sheet_may_hold_records_of_unequal_length_each_with_its_time(save):
    table = [[*a, *b] for a, b in zip(TABLE[1:101], zip(TIME / 2, EAST, strict=True), strict=False)]
    content = workbook(Both=[["t", "A (gal)", "t", "B (gal)"], *table, *TABLE[101:]], Other=TABLE)
    records = dp.read_records(save(content))
    assert [(r.channel, r.npts, r.dt) for r in records] == [
        ("Both A (gal)", N, DT),
        ("Both B (gal)", 100, DT / 2),
        ("Other", N, DT),
    ]


def test_columns_of_text_keep_their_place_in_the_count(save):
    lines = [f"12:00:{t:05.2f},{n},{e}\n" for t, n, e in zip(TIME, NORTH, EAST, strict=True)]
    [record] = dp.read_records(save("".join(lines)), column=2, **BOTH)
    np.testing.assert_allclose(record.acceleration, NORTH / 100)


def test_rows_too_rough_to_tell_as_wrapped_are_read_once_the_header_says_so(save):
    noise = np.random.default_rng(1).normal(size=400).round(3)
    with pytest.raises(dp.InputError, match='add a first line "8 values per row"'):
        dp.read_records(save(rows(noise, 8, "8.3f")), **BOTH)
    [record] = dp.read_records(save("8 values per row\n" + rows(noise, 8, "8.3f")), **BOTH)
    np.testing.assert_allclose(record.acceleration, noise / 100)


def spoil(text, row, line):
    lines = text.splitlines()
    lines[row : row + 1] = [] if line is None else [line]
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (spoil(TWO, 100, None), "line 101: the samples are unevenly spaced"),
        (TWO + TWO, "line 204: the samples are unevenly spaced"),
        (spoil(TWO, 100, "2.0 oops"), "line 101: '2.0 oops' is not a row of numbers"),
        (spoil(TWO, 0, "0 nan"), "line 1: .*nan"),
        (spoil(TWO, 0, "0 1.2x"), "line 1: .*1.2x"),
        ("t,acc\nabout " + CSV, "line 2: 'about 0,"),
        (spoil(ONE, 5, "(21.26)"), "line 6"),
        (spoil(ONE, 2, "NaN"), "line 3: .*NaN"),
        (spoil(ONE, 100, "#N/A"), "line 101: .*N/A"),
        (spoil(ONE, 100, "1e999"), "line 101"),
        (spoil(ONE, N - 1, "inf"), f"line {N}: .*inf"),
        (spoil(ONE, 100, "East component"), "line 101: .*one record to a file"),
        (spoil(CSV, 50, "1.0,"), "line 51: a value is missing"),
        (spoil(TWO, N - 1, "4.04"), f"line {N}: the last row is incomplete"),
        ("Period (s),Sa (g)\n" + columns(TIME, abs(NORTH), separator=","), "holds a spectrum"),
        ("Response spectrum, 5%\n" + columns(TIME, abs(NORTH)), "holds a spectrum"),
        ("time,velocity\n" + CSV, "holds velocity"),
        ("Time (s),Ground (cm)\n" + CSV, "holds displacement"),
        ("Velocity time history\n" + TWO, "holds velocity"),
        ("Units: cm/s\n" + TWO, "holds velocity"),
        ("dt = 0.01\n" + TWO, "two time steps, 0.02 s and 0.01 s"),
        (columns(TIME), "only rises"),
        ("1,234\n-2,345\n" * 20, "decimal comma"),
        ("".join(f"{i}\t{1000 + 7 * i:,}\n" for i in range(50)), "thousands separator"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_faults_are_named(save, content, message):
    with pytest.raises(dp.InputError, match=message):
        dp.read_records(save(content), **BOTH)


@pytest.mark.parametrize("heading", ["acc (0.001 g)", "acc (g x 1000)", "acc x 100 (g)", "ug"])
def test_a_unit_with_a_factor_is_not_taken_for_the_unit(save, heading):
    with pytest.raises(dp.InputError, match="does not state its units"):
        dp.read_records(save(f"time,{heading}\n" + CSV))


def test_contradictory_units_need_settling(save):
    path = save("Units: g\ntime,acc (cm/s2)\n" + CSV)
    with pytest.raises(dp.InputError, match="contradictory units, cm/s2 and g"):
        dp.read_records(path)
    assert dp.read_records(path, **UNITS)[0].pga == pytest.approx(np.abs(NORTH).max() / 100)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("NPTS = 300\n" + ONE, "header gives 300 samples, but 203"),
        ("1940 5 19\nEl Centro station\n" + ONE, "above the last heading were left out"),
        (ONE + "# East\n" + ONE, "read as one record"),
        (columns(TIME, abs(NORTH) + 1), "every value is above zero"),
    ],
    ids=["count", "stray numbers", "comment", "one-sided"],
)
def test_doubts_are_voiced(save, content, warning):
    with pytest.warns(dp.DashpotWarning, match=warning):
        dp.read_records(save(content), **BOTH)


def test_artificial_records_keep_their_label(save):
    text = "# time (s), acceleration (g)\n" + columns(TIME, NORTH / 1000)
    assert not dp.read_records(save(text))[0].artificial
    [record] = dp.read_records(
        save("# artificial (Dashpot), seed 1, fitted to a spectrum\n" + text)
    )
    assert record.artificial
    assert record.pga == pytest.approx(np.abs(NORTH).max() / 1000 * G)


@given(st.sampled_from([50, 60, 100, 128, 200, 256]), st.integers(500, 9000), st.integers(3, 8))
def test_rounded_times_give_the_true_step_and_never_hide_a_gap(rate, count, decimals):
    times = np.round(np.arange(count) / rate, decimals)
    assert time_step(times, str) == pytest.approx(1 / rate, rel=1e-12)
    with pytest.raises(dp.InputError, match="unevenly"):
        time_step(np.delete(times, count // 2), str)


@pytest.mark.parametrize(
    ("names", "size"),
    [
        (["g", "G", "(g)", "g's"], G),
        (["m/s2", "m/s^2", "m/s²", "M/SEC/SEC", "m / s**2", "m s-2", "m·s⁻²", "m/(s^2)"], 1),
        (["gal", "Gal", "cm/s2", "cm/sec/sec", "cm/sec2"], 0.01),
        (["mm/s/s"], 0.001),
        (["in/s^2"], 0.0254),
        (["ft/sec²"], 0.3048),
        (["%g"], G / 100),
        (["mg"], G / 1000),
    ],
)
def test_units_as_people_write_them(names, size):
    assert [acceleration_unit(name) for name in names] == [size] * len(names)


@pytest.mark.parametrize("name", ["m/s", "cm", "kg", "gallon", "m/s3", "", 9.81])
def test_other_units_are_refused(name):
    with pytest.raises(dp.InputError, match="not a unit of acceleration"):
        acceleration_unit(name)


def test_an_empty_row_in_a_lone_column_may_be_a_missing_sample(tmp_path, recwarn):
    samples = [f"{value:.4f}" for value in 0.1 * np.sin(np.arange(200) / 5)]
    path = tmp_path / "lone.txt"
    path.write_text("\n\n".join(samples))
    assert dp.read_records(path, units="g", dt=0.01)[0].npts == 200
    assert not recwarn
    path.write_text("\n".join([*samples[:50], "", *samples[51:]]))
    with pytest.warns(dp.DashpotWarning, match="empty rows were skipped, first at line 51"):
        dp.read_records(path, units="g", dt=0.01)


WAVE = 0.2 * np.sin(1 + 0.3 * np.arange(60))
LATER_ROWS = "".join(f"{0.02 * n:.2f},{value:.5f}\n" for n, value in enumerate(WAVE, 1))
LONE_COLUMN = "".join(f"{value:.5f}\n" for value in WAVE)


@pytest.mark.parametrize("heading", ["", "time (s),acc (g)\n"])
@pytest.mark.parametrize("row", ["0.00,no data", "0 s,0.15 g"])
def test_a_first_row_with_words_is_no_title(save, heading, row):
    with pytest.raises(dp.InputError, match="not a row of numbers"):
        dp.read_records(save(f"{heading}{row}\n{LATER_ROWS}"), units="g")


@pytest.mark.parametrize(
    "text",
    [
        "t,acc\nstart,0.15\n" + LATER_ROWS,
        "start,0.15\n" + LATER_ROWS,
        "O.15\n" + LONE_COLUMN,
        "0.15 first one\n" + LONE_COLUMN,
    ],
)
def test_a_title_that_may_be_a_sample_warns(save, text):
    with pytest.warns(dp.DashpotWarning, match="taken for a title"):
        dp.read_records(save(text), units="g", dt=0.02)


@pytest.mark.parametrize("header", ["time,acc (g x 1000)", "Scale factor = 0.01\ntime,acc (g)"])
def test_a_factor_that_is_not_applied_warns(save, header):
    with pytest.warns(dp.DashpotWarning, match="factor, which was not applied"):
        dp.read_records(save(f"{header}\n{LATER_ROWS}"), units="g")
    assert dp.read_records(save(f"Scale factor = 1.0\ntime,acc (g)\n{LATER_ROWS}"))
