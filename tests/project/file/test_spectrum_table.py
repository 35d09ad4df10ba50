import pytest

from dashpot import DashpotWarning, InputError
from tests.project.file.examples import FRAME

pytestmark = pytest.mark.filterwarnings("error::dashpot.DashpotWarning")

G = 9.80665
FILE = 'table = "sa.csv"'
IN_G = FILE + '\nunits = "g"'
ROWS = "\n0,0.4\n0.5,1\n2,0.2\n"
IN_MS = "\n0,0.4\n500,1\n2000,0.2\n"


@pytest.fixture
def spectrum(load, tmp_path):
    def spectrum(keys, file=""):
        (tmp_path / "sa.csv").write_text(file, encoding="utf-8")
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
        (FILE, "T (ms),Sa (g)" + IN_MS),
        (FILE, "T (Millisekunden),Sa (g)" + IN_MS),
        (FILE, "T <s>,Sa frecuente <g>" + ROWS),
        (FILE, "Jackson, MS\nT,Sa (g)" + ROWS),
        (FILE, "period_ms,sa_g" + IN_MS),
        (FILE, "T,Sa\n[msec],[g]" + IN_MS),
        (FILE, "Okres [ms],Przyspieszenie [g]" + IN_MS),
        (FILE, "周期（毫秒）,加速度（g）" + IN_MS),
        (FILE, "Period (T),Sa(T) [g]" + ROWS),
        (FILE, "T/s,Sa/g" + ROWS),
        (FILE, "# Period (s) Sa (g)" + ROWS.replace(",", " ")),
        (IN_G, "Natural period Sa" + ROWS.replace(",", " ")),
        (IN_G, "T,Sa (5% damping)" + ROWS),
        *[(IN_G, f"T,Sa{label}" + ROWS) for label in ("(T)", " (MCE)", " (ξ=5%)", " [-]")],
        *[(IN_G, f"T,Sa ({label})" + ROWS) for label in ("β=5%", "2% in 50 years", "site class D")],
        (IN_G, "Scale factor = 1.0\nT,Sa" + ROWS),
        (IN_G, "Normalised by g; q = 1.0\nT,Sa" + ROWS),
        (FILE, "T (s),Sd (g)" + ROWS),
        (FILE, "Ms 7.1; shear wave velocity 760 m/s; 2% in 50 years\nT,Sa (g)" + ROWS),
        (FILE, "Accelerations in g\nT,Sa" + ROWS + "From the site report\n"),
        (FILE, "No.,T (s),Sa (g)\n1,0,0.4\n2,0.5,1\n3,2,0.2\n"),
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
        (FILE, "T,Sa (g)\n#DIV/0!,0.4\n0.5,1\n1,0.9\n", "row 2"),
        (FILE, "T,Sa (g)\nabout 0,0.4\n0.5,1\n1,0.9\n", "row 2"),
        (FILE, "Building G\nT,Sa" + ROWS, "not stated"),
        (FILE, "T,Sa (g)" + IN_MS, "do not seem to be in seconds"),
        (FILE, "Periods in ms\nT,Sa (g)" + IN_MS, 'mentions "ms"'),
        (FILE, "Jakso (millisekuntia),Sa (g)" + IN_MS, "cannot be read"),
        (FILE, "T (s),Sa (g)\nms,g" + IN_MS, "another unit"),
        (FILE, "ω (rad/s),Sa (g)" + ROWS, "frequency"),
        (IN_G, "T (s),Sd (m)" + ROWS, "displacements or velocities"),
        (IN_G, "T (s),PSV" + ROWS, "displacements or velocities"),
        (IN_G, "Displacement spectrum" + ROWS, "displacements or velocities"),
        (IN_G, "T (s),Verschiebung" + ROWS, "displacements or velocities"),
        (IN_G, "Spettro di spostamento" + ROWS, "displacements or velocities"),
        (IN_G, "T (s),Siirtymä (cm)" + ROWS, "not one of acceleration"),
        (IN_G, "T (s),Sa (0.1 g)" + ROWS, "not one of acceleration"),
        (IN_G, "T (s),Sa/PGA" + ROWS, "not one of acceleration"),
        *[
            (IN_G, header + ROWS, "is not understood")
            for header in ("T,Sa (伽)", "T,Sa【갈】", "T,Sa [cmss]", "T,Sa in 伽", "T,Sa\ns,伽")
        ],
        (IN_G, "T,Sa\n,伽" + ROWS, "is not understood"),
        (FILE, "Accelerations in g\nT,Sa (伽)" + ROWS, "is not understood"),
        (FILE + "\ndamping = 0.05", "two percent damping\nT,Sa (g)" + ROWS, "in figures"),
        (FILE, "T (s),Sa x 100 (g)" + ROWS, "factor"),
        (FILE + "\ndamping = 0.05", "T,Sa 2% damping (g)" + ROWS, "states 2% damping, but"),
        (FILE, "2% damping and 5% damping\nT,Sa (g)" + ROWS, "2% and 5% damping"),
        (FILE, "T,Sa 2% (g)" + ROWS, "may be a damping ratio"),
        (FILE, "T,Sa (g) D=2%" + ROWS, "may be a damping ratio"),
        (FILE, "T,Sa_2pct (g)" + ROWS, "may be a damping ratio"),
        (FILE, "%2 sönüm\nT,Sa (g)" + ROWS, "may be a damping ratio"),
        (FILE, "Damping ratio used = 0.02\nT,Sa (g)" + ROWS, "may be a damping ratio"),
        (FILE, "β = 0.2\nT,Sa (g)" + ROWS, "may be a damping ratio"),
        (FILE, "Dämpfung: 0,02\nT,Sa (g)" + ROWS, "Write it in figures"),
        (FILE, "Dämpfung 2,5 %\nT,Sa (g)" + ROWS, "Write it in figures"),
        (FILE, "Tłumienie 2%\nT,Sa (g)" + ROWS, "may be a damping ratio"),
        (FILE, "T,Sa (g)\n0,0.4\n1,1\n0.5,0.9\n2,0.2\n", "row 4: the period is repeated or out"),
    ],
)
def test_refusals(spectrum, keys, file, message):
    with pytest.raises(InputError, match=message):
        spectrum(keys, file)


@pytest.mark.parametrize(
    "header",
    [
        "T (s),Sa 2% damping (g)",
        "T (s),Sa (g) ξ=0.02",
        "T (s),sa_2%_damped_g",
        "T (s),Sa (g; ζ = 2 %)",
        "MCE 10% in 50 years 2%-damped\nT,Sa (g)",
        "Damping ratio,0.02\nT,Sa (g)",
        "Damping (%),2\nT,Sa (g)",
        "# Dämpfung: 2,0 %\nT,Sa (g)",
        "Amortiguamiento del 2%\nT,Sa (g)",
        "阻尼比０．０２\nT,Sa (g)",
        "h=2%\nT,Sa (g)",
        "DampingRatio=0.02\nT,Sa (g)",
        "阻尼比为0.02\nT,Sa (g)",
        "T,Sa_xi0.02 (g)",
    ],
)
@pytest.mark.parametrize("keys", [FILE, FILE + '\ndamping = "2%"'])
def test_the_files_own_damping_is_used(spectrum, keys, header):
    target = spectrum(keys, header + ROWS)
    assert target.damping == 0.02
    assert target.accelerations == pytest.approx([0.4 * G, G, 0.2 * G])


@pytest.mark.parametrize(
    "title", ["Tower H=45 m", "Zone XI 3", "Damping factor = 1.0", "Torre con amortiguadores 2"]
)
def test_other_numbers_are_no_damping_ratio(spectrum, title):
    assert spectrum(FILE, f"{title}\nT,Sa (g){ROWS}").damping == 0.05


def test_the_damping_may_stand_beside_the_table(spectrum):
    assert spectrum(FILE, "T,Sa (g),,Damping\n0,0.4,,2%\n0.5,1\n2,0.2\n").damping == 0.02


@pytest.mark.parametrize(
    ("title", "warning"),
    [
        ("zwei Prozent Dämpfung", "speaks of damping"),
        ("Undamped", "speaks of damping"),
        ("Normalised to PGA", "says normalised"),
        ("Espectro normalizado", "says normalised"),
        ("Divided by PGA", "says normalised"),
        ("Design spectrum for q = 1.5", "says reduced"),
        ("Multiply by the zone factor", "no factor is applied"),
    ],
)
def test_a_title_that_matters_and_is_not_used_warns(spectrum, title, warning):
    with pytest.warns(DashpotWarning, match=warning):
        assert spectrum(IN_G, f"{title}\nT,Sa{ROWS}").damping == 0.05


@pytest.mark.parametrize("title", ["Vertical spectrum", "Вертикальный спектр", "鉛直"])
def test_a_vertical_spectrum_warns(spectrum, title):
    with pytest.warns(DashpotWarning, match="says vertical"):
        spectrum(FILE, f"{title}\nT,Sa (g){ROWS}")
