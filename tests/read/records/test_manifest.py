"""Real files from the agencies, against the counts, steps and peaks in their manifest."""

import json
import warnings

import numpy as np
import pytest

import dashpot as dp
from dashpot._read.records.read import read_channels

VERTICAL = {
    "NGNH311106302345.UD1": [True],
    "20170720223109_4817.txt": [False, False, True],
    "CE89146.V2": [False, True, False],
    "SYLMOVFF.V2": [False, True, False],
    "CE23837.V1C": [False, True, False],
    "us1000hyfh_akbmrp_AKBMR--n.1000hyfh.BNZ.--.acc.V2c": [True],
    "20161113_110259_WTMC_20.V2A": [False, False, True],
}
WARNINGS = {
    "elcentro_hash_header.dat": "header gives 1,559 samples, but 1,560",
    "NGNH311106302345.UD1": "borehole",
}
REFUSALS = {
    ".VT2": "holds velocity",
    ".DT2": "holds displacement",
    ".csv": "PEER search report",
    ".v3": "holds a spectrum",
    ".txt": "holds a spectrum",
    ".smc": "unevenly spaced",
    ".sac": "raw SAC",
    ".mseed": "raw miniSEED",
}


def entries(shared, expect):
    manifest = json.loads((shared / "records/manifest.json").read_text(encoding="utf-8"))
    chosen = [entry for entry in manifest if entry["expect"].startswith(expect)]
    assert chosen
    return [(shared / "records" / entry["path"], entry) for entry in chosen]


def check(path, records, channels):
    assert [record.npts for record in records] == [c["npts"] for c in channels], path
    for record, channel in zip(records, channels, strict=True):
        assert record.dt == (channel["dt"] or 0.005), path
        assert record.pga == pytest.approx(channel["pga_m_s2"], rel=1e-6), path
    assert [r.vertical for r in records] == VERTICAL.get(path.name, [False] * len(records)), path


def test_files_that_say_everything_are_read(shared):
    for path, entry in entries(shared, "read"):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            check(path, read_channels(path), entry["channels"])
        messages = [str(warning.message) for warning in caught]
        assert len(messages) == (path.name in WARNINGS), messages
        assert all(WARNINGS[path.name] in message for message in messages)


def test_files_that_lack_something_ask_for_exactly_that(shared, code_page):
    code_page("utf-8")
    for path, entry in entries(shared, "needs"):
        with pytest.raises(dp.InputError) as caught:
            read_channels(path)
        remedy = str(caught.value).rpartition("Give")[2]
        for word in ("units", "dt", "column"):
            assert (word in remedy) == (word in entry["expect"]), caught.value
        hints = {"units": entry["units"]}
        if "dt" in entry["expect"]:
            hints["dt"] = entry["channels"][0]["dt"] or 0.005
        columns = [2, 3, 4] if "column" in entry["expect"] else [None]
        records = [r for column in columns for r in read_channels(path, column=column, **hints)]
        check(path, records, entry["channels"])


@pytest.mark.parametrize("hints", [{}, {"units": "g", "dt": 0.02}])
def test_other_files_are_refused_by_name(shared, hints):
    for path, _ in entries(shared, "refuse"):
        with pytest.raises(dp.InputError, match=REFUSALS[path.suffix]):
            read_channels(path, **hints)


def test_one_motion_in_two_formats_is_the_same(shared):
    pairs = [
        ("sac/LA02.mat", "m/s2", "sac/LA02.txt"),
        ("p695/RSN1633_MANJIL_ABBAR--L.txt", "g", "formats/peer_west2/RSN1633_MANJIL_ABBAR--L.AT2"),
    ]
    for first, units, second in pairs:
        [one] = dp.read_records(shared / "records" / first, units=units)
        [other] = dp.read_records(shared / "records" / second)
        np.testing.assert_allclose(one.acceleration, other.acceleration, rtol=1e-12)
