"""The agencies' formats and MATLAB."""

import gzip
import struct

import numpy as np
import pytest

import dashpot as dp
from dashpot._read.records.read import read_channels
from tests.read.records import specimens as made
from tests.read.records.specimens import DT, EAST, NORTH, TIME, UP, G, N


def check(records, series):
    assert len(records) == len(series)
    for record, values in zip(records, series, strict=True):
        # RENADIC writes three decimals of g/10.
        rounding = 5e-4 if record.station and "S/N" in record.station.upper() else 1e-5
        np.testing.assert_allclose(record.acceleration, values / 100, rtol=0, atol=rounding)
        assert record.dt == DT
        assert record.vertical == (values is UP)


@pytest.mark.parametrize("name", made.ALL)
def test_each_format_is_told_by_content(save, name):
    content, series = made.ALL[name]
    path = save(content)
    records = read_channels(path)
    check(records, series)
    assert {record.source for record in records} == {path}


SAVINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr cr lf": lambda text: text.replace("\n", "\r\r\n"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n"),
    "title": lambda text: "Record for the office block\n" + text,
    "upper case": str.upper,
    "lower case": str.lower,
    "no last line end": str.rstrip,
    "no-break spaces": lambda text: text.replace(" ", "\xa0", 3),
    "ctrl-z": lambda text: text + "\x1a",
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_the_way_of_saving_changes_nothing(save, code_page, saving):
    code_page("utf-8")
    for name, (text, series) in made.TEXT.items():
        check(read_channels(save(SAVINGS[saving](text), name)), series)


@pytest.mark.parametrize("name", sorted(set(made.TEXT) - {"csv", "wrapped", "taiwan", "unam"}))
def test_a_lost_or_doubled_row_or_a_lost_end_is_an_error(save, name):
    lines = made.TEXT[name][0].splitlines(keepends=True)
    # Rows of the first channel's acceleration.
    row = {"csmip": 30, "cosmos": 55, "geonet": 30, "geonet-v1a": 30}.get(name, len(lines) - 5)
    for spoilt in (lines[:row] + lines[row + 1 :], lines[: row + 1] + lines[row:], lines[:-3]):
        with pytest.raises(dp.InputError, match="cut short or damaged"):
            read_channels(save("".join(spoilt)))


@pytest.mark.parametrize(("text", "cut"), [(made.peer(), 5), (made.knet(), 4), (made.smc(), 4)])
def test_a_file_cut_within_its_last_number_is_an_error(save, text, cut):
    with pytest.raises(dp.InputError, match="last number is incomplete"):
        read_channels(save(text[:-cut]))


def test_a_bad_value_is_quoted_with_its_line(save):
    lines = made.peer().splitlines()
    lines[9] = lines[9][:30] + "            NaN" + lines[9][45:]
    with pytest.raises(dp.InputError, match=r"line 10: .*NaN"):
        read_channels(save("\n".join(lines)))


def sac():
    header = struct.pack("<70f", DT, *[-12345] * 69) + struct.pack("<40i", *[0] * 6, 6, *[0] * 33)
    return header + b"-12345  " * 24 + NORTH.astype("<f4").tobytes()


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (made.peer(quantity="VELOCITY", unit="CM/S"), "PEER file holds velocity"),
        (made.peer(quantity="DISPLACEMENT", unit="CM"), "PEER file holds displacement"),
        (made.peer(unit="CM/S"), 'unit "CM/S", which is not one of acceleration'),
        (made.esm(kind="VELOCITY", units="cm/s"), "ESM file holds velocity"),
        (made.esm(kind="ACCELERATION RESPONSE SPECTRUM"), "ESM file holds a spectrum"),
        (made.itaca("Velocity time series in m/s"), "ITACA file holds velocity"),
        (made.smc("3 VELOCITY"), "SMC file holds velocity"),
        (made.smc("0 UNKNOWN", comment="|VELOCITY TIME HISTORY IN UNITS OF CM/S"), "velocity"),
        (made.smc("1 UNCORRECTED ACCELEROGRAM", rate=1.7e38), "unevenly spaced"),
        (made.cosmos("Raw acceleration counts", code=50, unit="counts"), "raw counts"),
        (made.cosmos("Displacement data"), "COSMOS file holds displacement"),
        (made.cosmos(code=2), "contradictory units, cm/s2 and g"),
        ("Response and Fourier amplitude spectra\n" + made.csmip(), "volume 3 file holds a spec"),
        ("Uncorrected accelerogram data\nChan  1: Up\n .0 .1 .003 .2\n/&\n", "unevenly spaced"),
        (b"000001D ABC    HNEXX\x07\xe3" + bytes(500), "raw miniSEED.*instrument response"),
        (sac(), "raw SAC"),
        (gzip.compress(b"1 2"), "archive.*Unpack"),
        ("<!DOCTYPE html><p>Log in</p>", "HTML page"),
        (b"MATLAB 7.3".ljust(126) + b"IM", "'-v7'"),
        (made.matlab(vel=NORTH, t=TIME), "MATLAB file holds velocity"),
        (made.matlab(x=NORTH, dt=DT, units="cm/s"), "holds velocity"),
        (made.matlab(x=NORTH, dt=DT, x_units="cm/s"), "holds velocity"),
        (made.matlab(eq={"data": NORTH, "dt": DT, "unit": "mm"}), "holds displacement"),
        (made.matlab(acc=np.append(NORTH, np.nan)), "acc holds NaN"),
        ("", "no rows of numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_refusals_say_what_the_file_is(save, content, reason):
    with pytest.raises(dp.InputError, match=f"motion.dat.*{reason}"):
        read_channels(save(content))


@pytest.mark.parametrize(
    ("content", "vertical"),
    [
        *[(made.peer(name), True) for name in ("UP", "DWN", "V", "UD2", "HNZ", "DOWN (CDMG 1)")],
        *[(made.peer(name), False) for name in ("0", "L", "T1", "E", "NS", "FN", "HN2")],
        (made.peer("UP").replace(", ", " ", 3), True),
        (made.knet("U-D"), True),
        (made.knet("6"), True),
        (made.knet("5"), False),
        (made.esm("STREAM: HGZ"), True),
        (made.esm("COMPONENT: UP"), True),
        (made.smc(angle=0), True),
        (made.smc(angle=180), True),
        (made.cosmos(azimuth=401), True),
    ],
    ids=lambda value: "",
)
def test_vertical_components_are_known(save, content, vertical):
    assert [record.vertical for record in read_channels(save(content))] == [vertical]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (made.knet("1"), "borehole"),
        (made.smc("0 UNKNOWN"), "data type is unknown"),
        (made.matlab(t=TIME, acc_gal=NORTH, depth_units="m"), "speaks of displacement"),
        (made.esm().replace(f"S^2: {np.abs(NORTH).max()}", "S^2: 31"), "header gives a peak of 31"),
    ],
    ids=["borehole", "unknown", "other unit", "peak"],
)
def test_doubts_are_voiced(save, content, warning):
    with pytest.warns(dp.DashpotWarning, match=warning):
        read_channels(save(content))


def test_csmip_step_keeps_the_digits_that_its_text_drops(save):
    assert read_channels(save(made.csmip(dt=0.0025)))[0].dt == 0.0025


def test_peer_files_padded_joined_or_rewritten_as_columns(save):
    padded = made.peer(size=f"NPTS={N}, DT=.02 SEC", values=np.append(NORTH / 100 / G, [0, 0]))
    check(read_channels(save(padded)), [NORTH])
    with pytest.raises(dp.InputError, match="a second record starts"):
        read_channels(save(made.peer() + made.peer("UP", values=UP / 100 / G)))
    header = "".join(made.peer().splitlines(keepends=True)[:4])
    check(read_channels(save(header + made.columns(TIME, NORTH / 100 / G))), [NORTH])


@pytest.mark.parametrize(
    ("variables", "hints", "series"),
    [
        ({"x": np.vstack([TIME, NORTH])}, {}, [NORTH]),
        ({"x": np.column_stack([TIME, NORTH, EAST])}, {"column": 3}, [EAST]),
        ({"g": NORTH.astype("f4"), "Fs": np.uint8(50)}, {}, [NORTH]),
        ({"ug": NORTH}, {"dt": DT}, [NORTH]),
        ({"time": TIME, "accel": NORTH, "vel": EAST, "note": "text"}, {}, [NORTH]),
        ({"t": TIME, "acc": NORTH, "vel": EAST, "vel_units": "cm/s"}, {}, [NORTH]),
        ({"time_ms": 1000 * TIME, "acc": NORTH}, {}, [NORTH]),
        ({"t": TIME, "acc_x": NORTH, "acc_z": UP}, {}, [NORTH, UP]),
        ({"t": TIME, "first": NORTH, "second": EAST}, {"channel": "first"}, [NORTH]),
        ({"a": {"acc": NORTH, "dt": DT}, "b": {"acc": EAST, "dt": 0.01}}, {"channel": 1}, [NORTH]),
    ],
)
def test_matlab_layouts(save, variables, hints, series):
    check(read_channels(save(made.matlab(**variables)), units="gal", **hints), series)


def test_matlab_times_in_fractions_of_a_millisecond(save):
    path = save(made.matlab(t_ms=0.5 * np.arange(N), acc=NORTH, acc_units="cm/s^2"))
    assert read_channels(path)[0].dt == 0.0005


def test_matlab_asks_which_of_several_unnamed_variables(save):
    with pytest.raises(dp.InputError, match=r"channel, one of 1 \(p\), 2 \(q\)"):
        read_channels(save(made.matlab(p=NORTH, q=EAST)), units="gal", dt=DT)
