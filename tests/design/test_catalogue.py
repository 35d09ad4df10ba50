from dataclasses import replace

import pytest

import dashpot as dp
from benchmarks.catalogues import ALLOWED_EXCESS, least_price, tuned_optimal
from dashpot import design
from dashpot.design import Product
from dashpot.design._tuning import Tuning

WITHOUT_PROOF = Tuning(work_for_proof=0)


@pytest.fixture(scope="module")
def shop(problem, best):
    size, force = best.sizes.max(), max(row.force for row in best.schedule)
    stroke = max(row.stroke for row in best.schedule)
    products = [
        Product(0.23 * size, 31, max_force=0.22 * force, name="S"),
        Product(0.41 * size, 47, max_stroke=0.93 * stroke, name="M"),
        Product(0.77 * size, 83, max_force=0.8 * force, max_stroke=2 * stroke, name="L"),
    ]
    return replace(problem, catalogue=products, max_count=3, step=0.01)


VARIANTS = {
    "plain": {},
    "one product": {"max_products": 1},
    "pairs on braces": {"damper": dp.Viscous(c=1, count=2, brace_stiffness=1e8), "max_count": 4},
    "mean with bounds": {"statistic": "mean", "property_bounds": [0.85, 1.2], "max_products": 2},
}


@pytest.mark.parametrize(
    "variant",
    [v if v == "one product" else pytest.param(v, marks=pytest.mark.slow) for v in VARIANTS],
)
def test_it_costs_what_trying_every_choice_finds(shop, variant):
    problem = replace(shop, **VARIANTS[variant])
    result, (least, _) = design.optimal(problem), least_price(problem)
    assert (result.feasible, result.price) == (True, least)
    assert "Every cheaper choice" in result.notes[0]
    assert result.price == sum(row.count * row.product.price for row in result.schedule)
    assert design.check(replace(problem, building=result.building)).feasible

    unproved = tuned_optimal(problem, WITHOUT_PROOF)
    assert least <= unproved.price <= (1 + ALLOWED_EXCESS) * least
    assert "too many" in unproved.notes[0]


def test_products_that_are_too_weak_are_named_as_the_cause(shop):
    weak = [replace(product, max_force=1e3) for product in shop.catalogue[:1]]
    with pytest.raises(dp.UnreachableError, match="larger or stronger products"):
        design.optimal(replace(shop, catalogue=weak))


def test_a_check_applies_the_capacities_of_the_products(shop):
    small = shop.catalogue[0]
    loose = replace(shop, drift_limit=0.05, catalogue=[small])
    alone = shop.building.with_dampers(dp.Viscous(c=small.size, storeys=2))
    result = design.check(replace(loose, building=alone))
    assert (result.feasible, result.governing.quantity, result.governing.storey) == (
        False,
        "force",
        2,
    )
    assert design.check(replace(loose, building=alone), unrated=1).feasible


def test_other_methods_do_not_use_a_catalogue(shop):
    result = design.compare(
        shop, methods=["optimal", "uniform"], options={"optimal": {"starts": 1}}
    )
    assert "catalogue" in result.skipped["uniform"]


def test_a_check_names_the_dampers_that_match_no_product(shop):
    size = shop.catalogue[0].size
    building = shop.building.with_dampers(dp.Viscous(c=[size, 1.01 * size, 0]))
    assert design.check(replace(shop, building=building)).notes[-1].endswith("storeys: 2.")
    assert len(design.check(replace(shop, building=building), unrated=1).notes) == 1
    limited = design.check(replace(shop, building=building, max_force=1e9))
    assert limited.notes[-1] in limited.cautions
