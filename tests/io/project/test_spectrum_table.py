import pytest

from dashpot import InputError
from tests.io.project.examples import FRAME

G = 9.80665


@pytest.fixture
def spectrum(load, tmp_path):
    def spectrum(keys, file=""):
        (tmp_path / "sa.csv").write_text(file)
        return load(f"{FRAME}[spectrum]\n{keys}").spectrum

    return spectrum


def test_eurocode_with_a_national_value(spectrum):
    target = spectrum('code = "EC8"\nag = "2 m/s2"\nground = "c"\ntype = 1\ntc = 0.5')
    assert target.psa([0.3, 1.0]) == pytest.approx([2 * 1.15 * 2.5, 2 * 1.15 * 2.5 * 0.5])


@pytest.mark.parametrize(
    ("keys", "file"),
    [
        ('table = [[0, "0.4 g"], [0.5, "1 g"], [2, "196.133 gal"]]', ""),
        ('periods = [0, 0.5, 2]\naccelerations = [0.4, 1, 0.2]\nunits = "g"', ""),
        ('table = "sa.csv"', "Period (s),Sa (g)\n0,0.4\n0.5,1\n2,0.2\n"),
        ('table = "sa.csv"', "Site with PGA 0.4 g\nT;Sa\ns;%g\n0;40\n0,5;100\n2;20\n"),
        ('table = "sa.csv"', "sa_g,period_s\n0.2,2\n1,0.5\n0.4,0\n"),
        ('table = "sa.csv"\nunits = "g"', "0 0.4\n0.5 1\n2 0.2\n"),
    ],
)
def test_tables(spectrum, keys, file):
    assert spectrum(keys, file).psa([0.25, 2.0]) == pytest.approx([0.7 * G, 0.2 * G])


@pytest.mark.parametrize(
    ("keys", "file", "message"),
    [
        ("table = [[0, 0.4], [1, 1.0]]", "", "needs a unit"),
        ("table = [0, 0.4]", "", "pairs"),
        ('sds = "1 g"', "", "code is missing"),
        ('code = "ec8"\nag = "0.3 g"', "", "ground is missing"),
        ('table = "sa.csv"', "PGA 0.4 g\nT,Sa\n0,0.4\n1,0.9\n", "not stated"),
        ('table = "sa.csv"\nunits = "m/s2"', "T,Sa (g)\n0,0.4\n1,0.9\n", "disagrees"),
        ('table = "sa.csv"', "f (Hz),Sa (g)\n1,0.4\n2,0.9\n", "frequency"),
        ('table = "sa.csv"', "T,Sa (g)\n0,0.4\n0.5,\n1,0.9\n", "row 3"),
        ('table = "sa.csv"', "T,Sa (g),Sd (m)\n0,0.4,0\n1,0.9,0.2\n", "two plain numbers"),
        ('table = "sa.csv"', "T,Sa (g)\nn/a,0.4\n0.5,1\n1,0.9\n", "row 2"),
    ],
)
def test_refusals(spectrum, keys, file, message):
    with pytest.raises(InputError, match=message):
        spectrum(keys, file)
