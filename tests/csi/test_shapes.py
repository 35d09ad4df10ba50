"""Sections, against handbooks and the values that SAP2000 writes."""

import sys

import pytest

from dashpot import InputError
from tests.csi.samples import OFFICE, changed, named, read

INCH = 0.0254


@pytest.fixture
def section(tmp_path):
    def of(shape, table=None):
        lines = (
            f'FRAMESECTION "New" MATERIAL "S355" {shape}',
            'LINEASSIGN "B1" "Roof" SECTION "New"',
        )
        if table:
            (tmp_path / "sections.csv").write_text(table, "utf-8")
        model = read(changed(OFFICE, tmp_path, *lines), table and tmp_path / "sections.csv")
        return named(model.members, "B1 at Roof").section

    return of


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        # Area, I33, I22, J, As2 and As3. The first three are as SAP2000 writes them.
        ('"Concrete Circle" D 1', (0.785398, 0.0490874, 0.0490874, 0.0981748, 0.706858, 0.706858)),
        ('"Pipe" D 2.375 T 0.154', (1.074532, 0.665747, 0.665747, 1.331494, 0.538985, 0.538985)),
        ('"Rectangular" D 12 B 12', (144, 1728, 1728, 2920.32, 120, 120)),
        # The outer rectangle less the inner ones, and Bredt's formula.
        ('"Steel Tube" D 10 B 6 TF 1 TW 0.5', (20, 286.667, 96.6667, 208.532, 10, 12)),
        ('"Steel I/Wide Flange" D 10 B 6 TF 1 TW 0.5', (16, 265.333, 36.0833, 3.90023, 5, 10)),
        ('"Steel Channel" D 10 B 6 TF 1 TW 0.5', (16, 265.333, 58.7708, 3.90023, 5, 12)),
        ('"Steel Tee" D 10 B 6 TF 1 TW 0.5', (10.5, 95.1607, 18.0938, 2.15189, 5, 5)),
        ('"Steel Angle" D 4 B 4 TF 0.5 TW 0.5', (3.75, 5.56146, 5.56146, 0.28625, 2, 2)),
        ('"General" D 1 B 1 AREA 1 I33 2 I22 3 TORSION 4 AS2 5 AS3 6 S33 9', (1, 2, 3, 4, 5, 6)),
    ],
)
def test_sections_from_their_dimensions(section, shape, expected):
    s = section(f"SHAPE {shape}")
    assert (s.area, s.i33, s.i22, s.torsion, s.shear_area2, s.shear_area3) == pytest.approx(
        expected, 1e-4
    )
    assert s.weight == pytest.approx(77 * s.area)


@pytest.mark.parametrize(
    ("name", "unit", "expected"),
    [
        # Area, I33, I22 and depth, from the AISC Manual and from EN 10365.
        ("W14X90", INCH, (26.5, 999, 362, 14.0)),
        ("HSS8X4X1/2", INCH, (9.74, 71.8, 23.6, 8)),
        ("HSS4X.237", INCH, (2.61, 4.68, 4.68, 4)),
        ("PIPE4SCH40", INCH, (2.96, 6.82, 6.82, 4.5)),
        ("L6X4X1/2", INCH, (4.75, 17.3, 6.22, 6)),
        ("IPE300", 0.01, (53.8, 8356, 604, 30)),
        ("HE300B", 0.01, (149.1, 25170, 8563, 30)),
        ("UPN200", 0.01, (32.2, 1910, 148, 20)),
    ],
)
def test_rolled_shapes_come_from_libraries(section, name, unit, expected):
    s = section(f'SHAPE "{name}" FILE "Any"')
    found = s.area / unit**2, s.i33 / unit**4, s.i22 / unit**4, s.depth / unit
    assert found == pytest.approx(expected, rel=0.01)


def test_without_the_libraries_the_remedy_is_named_and_a_table_serves(section, monkeypatch):
    monkeypatch.setitem(sys.modules, "efficalc", None)
    with pytest.raises(InputError, match=r'"W14X90".*pip install "dashpot\[shapes\]"'):
        section('SHAPE "W14X90"')
    table = "Name,Area (in2),I33 (in4),I22 (in4),J (in4)\nW14X90,26.5,999,362,4.06\n"
    assert section('SHAPE "W14X90"', table).area == pytest.approx(26.5 * INCH**2)


def test_fillets_make_a_drawn_section_equal_to_the_rolled_one(section):
    drawn = section('SHAPE "Steel I/Wide Flange" D 0.3 B 0.15 TF 0.0107 TW 0.0071 R 0.015')
    assert (drawn.area, drawn.i33, drawn.i22) == pytest.approx((53.81e-4, 8356e-8, 603.8e-8), 1e-3)


def test_the_users_table_gives_an_unknown_section(section):
    shape = 'SHAPE "ISMB300" FILE "Indian" I3MOD 0.5'
    with pytest.raises(InputError, match=r'line \d+: .*"ISMB300".*--sections FILE'):
        section(shape)
    heading = "Name;Area (cm²);I33 (cm4);I22 (cm^4);J (cm4);Depth (mm)\n"
    s = section(shape, f"Our sections\n{heading}ismb300;56,3;8604;454;34;300\n")
    assert (s.area, s.i33, s.torsion, s.depth) == pytest.approx((56.3e-4, 4302e-8, 34e-8, 0.3))
    with pytest.raises(InputError, match='"Area" has no unit'):
        section(shape, "Name,Area,I33,I22,J\nISMB300,56,8604,454,34\n")
    with pytest.raises(InputError, match="no table of sections"):
        section(shape, "Name,Area (cm2)\nISMB300,56\n")
