import contextlib

import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dashpot import InputError
from dashpot._base import units as u
from dashpot._read.quantities import ANGLE, FLEXIBILITY, quantities, quantity, unit_size

KN_MM_T = u.Units("kN", "mm", "t", 1e3, 1e-3, 1e3)


@pytest.fixture(scope="module")
def registry():
    return pint.UnitRegistry()


@pytest.mark.parametrize(
    ("ours", "dimension", "pints"),
    [
        *[(name, u.FORCE, name) for name in ("N", "daN", "kN", "MN", "GN", "kgf", "lbf", "kip")],
        *[(name, u.LENGTH, name) for name in ("m", "cm", "mm", "in", "ft", "yard", "micrometer")],
        *[(name, u.MASS, name) for name in ("kg", "tonne", "Mg", "lb", "slug", "kip*s^2/in")],
        ("tf", u.FORCE, "force_metric_ton"),
        ("tonf", u.FORCE, "force_metric_ton"),
        ("KIPS", u.FORCE, "kip"),
        ("kN-s²/mm", u.MASS, "kN*s**2/mm"),
        ("lb-s²/ft", u.MASS, "slug"),
        ("kip s2/in", u.MASS, "kip*s**2/in"),
        ("kN/g", u.MASS, "kN/standard_gravity"),
        ("lb/in", u.STIFFNESS, "lbf/in"),
        ("KN / MM", u.STIFFNESS, "kN/mm"),
        ("kN m^-1", u.STIFFNESS, "kN/m"),
        ("kilonewton/meter", u.STIFFNESS, "kN/m"),
        ("in/kip", FLEXIBILITY, "in/kip"),
        ("kN·s/m", u.coefficient(), "kN*s/m"),
        ("kN.s/mm", u.coefficient(), "kN*s/mm"),
        ("kNs/m", u.coefficient(), "kN*s/m"),
        ("kN/(mm/s)^0.35", u.coefficient(0.35), "kN/(mm/s)**0.35"),
        ("kip*(sec/in)**(0.5)", u.coefficient(0.5), "kip*(s/in)**0.5"),
        ("g", u.ACCELERATION, "standard_gravity"),
        ("Gal", u.ACCELERATION, "galileo"),
        ("gal", u.ACCELERATION, "galileo"),
        ("ft/s/s", u.ACCELERATION, "ft/s**2"),
        ("m s-2", u.ACCELERATION, "m/s**2"),
        ("ms", u.TIME, "ms"),
    ],
)
def test_units_agree_with_pint(registry, ours, dimension, pints):
    expected = registry.Quantity(1, pints).to_base_units().magnitude
    assert unit_size("x", ours, dimension) == pytest.approx(expected, rel=1e-12)


def test_bare_numbers_are_in_the_projects_units_and_others_in_their_own():
    values = quantities("stiffness", [620, "5e5 kN/m", "380"], u.STIFFNESS, KN_MM_T)
    assert values == pytest.approx([6.2e8, 5e8, 3.8e8])


@pytest.mark.parametrize("raw", [0.01, "1%", "1 %", "1/100", " 1 / 100 ", "0.01"])
def test_ratios(raw):
    assert quantity("limit", raw, u.PLAIN) == 0.01


def test_angles_stay_in_degrees():
    assert quantities("a", [30, "30°", "0.5 rad"], ANGLE) == pytest.approx([30, 30, 28.6478898])


@pytest.mark.parametrize(
    ("raw", "dimension", "message"),
    [
        (0.4, u.ACCELERATION, "needs a unit"),
        ("0.4", u.ACCELERATION, "needs a unit"),
        ("500 g", u.MASS, "wrong dimension"),
        ("500 kN", u.MASS, "kN/g"),
        ("5 t/m", u.STIFFNESS, "tf"),
        ("5 kN*s/m", u.coefficient(0.35), r"N\*\(s/m\)\^0.35"),
        ("500 ton", u.MASS, "ambiguous"),
        ("500 mn", u.FORCE, "ambiguous"),
        ("1,5 kN", u.FORCE, "decimal point"),
        ("1 500 kN", u.FORCE, "thousands"),
        ("2 pi*kN", u.FORCE, "cannot be read"),
        ("2 kN^9^9^9", u.FORCE, "cannot be read"),
        ("2 kN^999", u.FORCE, "cannot be read"),
        ("1/0", u.PLAIN, "must be a number"),
        ("2 kN", u.PLAIN, "must be a number"),
        ("1e999 kN", u.FORCE, "finite"),
        (10**400, u.FORCE, "finite"),
        (float("nan"), u.FORCE, "finite"),
        (True, u.FORCE, "must be a number"),
        ([[1, 2], [3]], u.FORCE, "equal length"),
    ],
)
def test_refusals(raw, dimension, message):
    with pytest.raises(InputError, match=message):
        quantities("x", raw, dimension)


def test_a_negative_value_is_shown_as_typed():
    with pytest.raises(InputError, match=r"mass \(entry 2\) must be above 0, not -500\."):
        quantities("mass", [1, -500], u.MASS, KN_MM_T, above=0)


@given(st.text("kNmsg tf/*^()-.²0129%", max_size=14))
def test_any_text_gives_a_size_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert unit_size("x", text, u.STIFFNESS) > 0
