import numpy as np
import pytest
from numpy.testing import assert_allclose

import dashpot as dp
from dashpot._motion.targets import asce7_coefficient, ec8_eta


def test_each_branch_of_asce_7():
    target = dp.Asce7Spectrum(sds=10, sd1=6, tl=4)
    assert_allclose(target.psa([0, 0.06, 0.12, 0.6, 1, 4, 8]), [4, 7, 10, 10, 6, 1.5, 0.375])
    assert_allclose(target.psa([0, 0.06, 0.3, 1], 0.2), [4, 7 / 1.25, 10 / 1.5, 4])
    assert target.psa(1.0).shape == ()


def test_damping_corrections():
    ratios = [0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.6, 0.9, 1, 1.5]
    assert_allclose(asce7_coefficient(ratios), [0.8, 0.8, 1, 1.2, 1.35, 1.5, 1.8, 2.7, 3.6, 4, 4])
    assert_allclose(ec8_eta([0, 0.05, 0.15, 0.5]), [2**0.5, 1, 0.5**0.5, 0.55])


@pytest.mark.parametrize(
    ("kind", "ground", "soil", "tb", "tc", "td"),
    [(1, "A", 1, 0.15, 0.4, 2), (1, "c", 1.15, 0.2, 0.6, 2), (2, "D", 1.8, 0.1, 0.3, 1.2)],
)
def test_each_branch_of_eurocode_8(kind, ground, soil, tb, tc, td):
    target, plateau = dp.Ec8Spectrum(3, ground, kind), 2.5 * 0.5**0.5
    shape = [1, (1 + plateau) / 2, plateau, plateau, plateau * tc, plateau * tc * td / 9]
    assert_allclose(target.psa([0, tb / 2, tb, tc, 1, 3], 0.15), 3 * soil * np.array(shape))


def test_code_figures_can_be_overridden():
    annex = dp.Ec8Spectrum(2, "B", soil_factor=1.5, tc=0.8, td=3, least_eta=0.7)
    assert annex.psa(2.5, 0.4) == pytest.approx(2 * 1.5 * 2.5 * 0.7 * 0.8 / 2.5)
    capped = dp.Asce7Spectrum(10, 6, damping_coefficients=[(0.05, 1), (0.5, 2)])
    assert capped.psa(1, 0.8) == pytest.approx(3)


def test_a_table_of_a_code_spectrum_follows_it_at_other_damping():
    code, periods = dp.Ec8Spectrum(3, "C"), np.linspace(0, 4, 401)
    table = dp.TabulatedSpectrum(periods, code.psa(periods, 0.1), damping=0.1)
    asked = [0, 0.205, 0.777, 4]
    assert_allclose(table.psa(asked, 0.2), code.psa(asked, 0.2), rtol=1e-4)
    with pytest.raises(dp.InputError, match=r"4\.5 s is needed"):
        table.psa([1, 4.5])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: dp.Asce7Spectrum(0, 1), "sds"),
        (lambda: dp.Asce7Spectrum(1, 9.8), "same unit"),
        (lambda: dp.Asce7Spectrum(2, 1, damping_coefficients=[1, 2]), "pairs"),
        (lambda: dp.Ec8Spectrum(3, "F"), "ground"),
        (lambda: dp.Ec8Spectrum(3, "A", 3), "type"),
        (lambda: dp.Ec8Spectrum(3, "A", tb=0.5), "must rise"),
        (lambda: dp.Ec8Spectrum(3, "A").psa(1, damping=5), "fraction"),
        (lambda: dp.TabulatedSpectrum([1, 0.5], [1, 2]), "longer"),
        (lambda: dp.TabulatedSpectrum([0.5, 1], [1, 2, 3]), "3 values for 2 periods"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(dp.InputError, match=message):
        make()
