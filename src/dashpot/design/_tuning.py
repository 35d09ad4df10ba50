"""The settings of the searches for sizes and for products."""

from dataclasses import dataclass
from typing import TypeAlias

Graded: TypeAlias = tuple[float, float]
"""A setting that goes from its first value to its second as a problem's trials cost more."""


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """What the searches may spend, and when they are satisfied. No verdict depends on these.

    Work is in rough seconds. It is counted and not timed, so that results can be repeated. A ratio
    is a peak over its limit. A step of 1 changes a size by about its own value.
    """

    # The count of work
    # -----------------
    #: Setting up one building for the solver, and solving one linear program.
    work_per_building: float = 5e-4
    work_per_program: float = 3e-3
    #: One time step of one equation.
    work_per_linear_step: float = 2e-9
    work_per_nonlinear_step: float = 3e-8
    #: One time step of the adjoint: at least, and for each pair of a damper and a coordinate.
    work_per_adjoint_step: float = 3e-6
    work_per_adjoint_entry: float = 3e-9
    #: The work of one trial for each size, at which `Graded` settings reach their two values.
    #: From the second on, a problem is costly: its trials leave out what cannot govern.
    grading: Graded = (0.02, 1.0)

    # Estimates
    # ---------
    #: The step of a coarse record is halved at the outset, at most so often, while the time steps
    #: of a trial cost less than this share of setting it up.
    first_halvings: int = 2
    free_share: float = 0.6
    #: Records are cut to the time of their peaks if one trial for each size takes this much work.
    work_to_cut: float = 0.05
    #: A coarse record is improved if it misses a peak by this share. Only the peaks that reach
    #: `relevant_share` of the governing one count for that.
    worst_error: Graded = (0.02, 0.08)
    relevant_share: float = 0.5
    #: Within `screen_reach` steps of a trial that ran in full, a costly problem does not run the
    #: records and orientations that were below `screen_share` of the governing peaks.
    screen_reach: float = 0.5
    screen_share: float = 0.8
    #: The most rounds of correcting the estimates by a full analysis, without and with a budget,
    #: and the rounds after which the estimates get a finer step.
    corrections: int = 12
    corrections_with_budget: int = 6
    corrections_that_refine: tuple[int, ...] = (3, 6)

    # Starts
    # ------
    #: Without `starts`, the search starts anew until so many results agree, or this much work is
    #: done. It does more while nothing meets the limits, since giving up is the worst result.
    agreeing_starts: int = 4
    most_starts: int = 12
    work_for_starts: Graded = (2.0, 0.5)
    work_if_not_met: float = 8.0
    #: The first start is fully stressed, after at most so many iterations or to this tolerance.
    stressed_iterations: Graded = (40, 10)
    stressed_tolerance: float = 3e-3
    #: From this start on, every other one varies the best: by this logarithmic deviation, and with
    #: this share of its dampers left out.
    first_varied_start: int = 3
    variation: float = 0.6
    share_left_out: float = 0.2

    # The descent
    # -----------
    #: The promised gains that end the descent from one start, and the last descent. With a budget
    #: the gain is in drift, of which one share is worth about four of the total.
    rough_gain: Graded = (2e-3, 2e-2)
    close_gain: Graded = (5e-5, 1e-3)
    close_gain_with_budget: Graded = (5e-5, 3e-4)
    #: The same for the further points of a trade-off, which are read from a curve.
    close_gain_in_trade_off: Graded = (5e-5, 3e-3)
    #: The first radius of the trust region, in steps: from a start, from a rough optimum, after
    #: the estimates were corrected, and after a range of sizes was narrowed.
    start_radius: Graded = (0.3, 1.0)
    close_radius: Graded = (0.03, 0.1)
    corrected_radius: float = 0.02
    narrowed_radius: float = 0.2
    #: Below this radius, gains are lost in the noise of the estimates.
    least_radius: float = 2e-4
    #: A descent has at most so many iterations. It ends if the last few have gained nothing.
    most_iterations: int = 120
    stalled_iterations: int = 9
    #: A step is taken if it gives `accepted` of its promised gain. Below `poor` the radius
    #: shrinks, and above `good` it grows.
    accepted: float = 0.05
    poor: float = 0.2
    good: float = 0.6
    #: A poor step shrinks the radius to this share of its length, or of half the radius.
    shrinking: float = 0.6
    #: A step of 1 mixes a size with this share of the typical one, so that an empty place can come
    #: in. That is the median, but at most so many times the mean. Without any damper it is this
    #: share of the reference sizes.
    typical_share: float = 0.3
    typical_over_mean: float = 3.0
    typical_if_empty: float = 0.1
    #: The weight of an excess over the limits, against an objective of 1. With a budget, the other
    #: limits must not outweigh the drift without end.
    first_penalty: float = 5.0
    least_penalty: float = 0.3
    most_penalty: float = 3000.0
    most_penalty_with_budget: float = 30.0
    #: The weight is exact at this margin over the multipliers. It falls and rises by these factors,
    #: and rises until a step promises to leave only `excess_left` of the excess.
    penalty_margin: float = 1.5
    penalty_fall: float = 3.0
    penalty_rise: float = 4.0
    excess_left: float = 0.3
    #: From this excess on, a design is far from the limits. While there is any, the descent goes on
    #: for gains of `gain_if_not_met` times the usual ones.
    far_excess: float = 0.005
    gain_if_not_met: float = 0.1
    #: Differences are over so many steps. A nonlinear time step is solved to about 1e-5, so a
    #: smaller difference would give only noise.
    linear_difference: float = 5e-4
    nonlinear_difference: float = 2e-3
    #: The adjoint's work grows with the number of peaks, so it takes only those within this share
    #: of their limits, and so much more for each step of the radius.
    adjoint_margin: float = 0.03
    adjoint_margin_per_step: float = 0.15
    #: A quantity gets tangents in up to so many cases. Those besides its worst must reach the
    #: first share of the worst, and the second of the limit.
    tangent_cases: int = 3
    near_the_worst: float = 0.93
    near_the_limit: float = 0.9
    #: Tangents are kept from points within so many radii, or within the trusted distance: one for
    #: each size, and so many more.
    kept_radii: float = 5.0
    extra_points: int = 6
    trusted_distance: float = 0.01
    #: A design below these ratios is worth a full analysis, and worth scaling to the limits.
    worth_analysing: float = 1.1
    worth_scaling: float = 1.05
    #: Before a descent, it is scaled by at most this factor.
    most_scaling: float = 1.3
    #: A damper below this share of the largest is dropped, if that costs less than `least_gain`.
    negligible_share: float = 0.02
    #: Results that differ by less than this share are equally good.
    least_gain: float = 1e-3
    #: The work for trying other groupings under `max_sizes`.
    work_for_groupings: float = 6.0
    #: Under `max_places`, at most so many other choices of places are sized, or so many in a row
    #: without a gain. In a costly problem, each gets a descent of so many iterations.
    exchanges: Graded = (40, 6)
    idle_exchanges: Graded = (10, 3)
    iterations_for_places: int = 6

    # Catalogues
    # ----------
    #: A costly problem descends for so many iterations, to the sizes that are first rounded up.
    guide_iterations: int = 3
    #: A model holds the options within this many steps, and at most so many for each group.
    option_reach: Graded = (2.0, 0.3)
    most_options: int = 14
    #: Each option of a model is run if that takes less work than this. Otherwise the solver's
    #: slopes give its effect.
    work_for_options: float = 4.0
    #: Slopes are taken of the peaks within this share of their limits.
    slope_margin: float = 0.22
    #: The slopes' error grows with the square of a change. This share of it is taken as a loss.
    curvature: float = 0.2
    #: A model learns nothing from trials whose changes differ by less than about so many steps.
    resolution: float = 0.1
    #: A model is solved once for each of these, from the best choice of the attempt before. Each
    #: change then costs this share of a group's usual price, so later attempts only mend.
    reluctances: tuple[float, ...] = (0.0, 0.02, 0.1, 0.3)
    #: An attempt runs so many of the model's best choices.
    tries: Graded = (24, 3)
    #: So many of a model's choices may get a full analysis. In a costly problem only centres do.
    checks: Graded = (8, 1)
    #: With `max_products`, a model's first attempt compares so many sets of products. Its later
    #: ones keep the best few.
    product_sets: int = 12
    kept_product_sets: Graded = (6, 2)
    #: The beam that solves a model keeps at most so many choices, and computes about so many
    #: numbers in one attempt.
    beam_width: int = 256
    beam_numbers: float = 2e7
    #: The weight of an excess against the whole price: at the beam's first group and its last,
    #: and in choosing the centre of the next model.
    first_weight: float = 2.0
    last_weight: float = 100.0
    centre_weight: float = 10.0
    #: A choice gets a full analysis if its estimate is below this ratio. A model's centre gets one
    #: below `far`.
    worth_checking: float = 1.005
    far: float = 1.03
    #: A model is idle if it gains less than these shares of the price, or of the excess. A descent
    #: ends after so many idle models in a row, or so many in all.
    least_saving: float = 0.002
    least_fall: float = 0.2
    idle_models: int = 2
    most_models: int = 14
    #: A costly problem ends when the next centre would save less than this share of the price for
    #: each second of a trial's work. It never gives up more than the second share.
    saving_per_work: float = 0.035
    most_given_up: float = 0.015
    #: Every cheaper choice is run if that takes less work than this. A proof must miss no choice,
    #: so the estimates below `worth_checking_in_proof` get a full analysis.
    work_for_proof: float = 15.0
    worth_checking_in_proof: float = 1.04
