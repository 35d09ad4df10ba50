"""Which method to trust for a building, and why the others differ from it."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dashpot._base.arrays import Array
from dashpot._base.tables import format_number
from dashpot._base.words import listed
from dashpot.damping import _cautions as cautions
from dashpot.damping._analysis import DirectionAnalysis
from dashpot.damping._estimate import Estimate
from dashpot.damping._reruns import REFERENCE, RerunError
from dashpot.damping._words import DECIMALS, percent

# Exact modes are preferred while the bare frame with their damping is this near in peak response.
_REPRODUCES = 0.05
# Two estimates agree if they differ by less than this share.
_AGREES = 0.05
# An error in acceleration beyond this is stated in the advice.
_POOR_ACCELERATION = 0.15
# A mode with this share of the governing one's effective mass matters nearly as much.
_SECOND_MODE = 1 / 3
# This method measures the devices alone, in the frame as it really yields.
_IN_YIELDING_FRAME = "dissipated-energy"
# Why a method differs from the trusted one, by the code of its caution.
_CAUSES = {
    "non-classical": "the devices change the mode's shape",
    "stiffness": "the devices add stiffness",
    "supports": "the members under the dampers deform",
    "tuned-mass": "the tuned mass splits the mode",
    "shape": "the mode is far from straight",
    "braces": "the braces are flexible",
    "far-from-resonance": "a record is far from resonance",
}


class Trust(NamedTuple):
    """The method to trust, if any. `headline` gives its figure, and `advice` how to use it.

    `text` has all of that, with the reason and the other methods.
    """

    trusted: str | None
    headline: str
    advice: str
    text: str


def which_to_trust(
    analysis: DirectionAnalysis,
    estimates: Mapping[str, Estimate],
    skipped: Mapping[str, str],
    errors: Mapping[str, RerunError],
) -> Trust:
    along = analysis.along
    if not analysis.building.devices:
        text = "The building has no dampers, so they add no damping."
    elif not analysis.kinds:
        text = f"No damper moves in the modes{along}, so they add no damping there."
    elif analysis.records and (REFERENCE in skipped or analysis.collapsed_under):
        why = skipped.get(REFERENCE, "The frame collapses.")
        text = f"Trust none of the damping ratios{along}: use the time histories. {why}"
    elif (reasons := _candidates(analysis, estimates, errors)).keys() & estimates.keys():
        name = next(name for name in reasons if name in estimates)
        figure = f"add {percent(estimates[name].added[0])}"
        inherent = percent(analysis.inherent)
        if along:
            period = format_number(analysis.reference.period, 3)
            share = percent(analysis.modes.mass_share[analysis.axis, 0], 2)
            mode = f"{analysis.mode_name} ({period} s, {share} of the mass)"
            figure += f"{along}, to the {inherent} of {mode}"
        else:
            figure += f" to {analysis.mode_name}'s own {inherent}"
        advice = " ".join([reasons[name], *_qualifications(analysis, name, estimates, errors)])
        text = f"Trust {name}: the devices {figure}. {advice} {_others(analysis, name, estimates)}"
        kept = name != _IN_YIELDING_FRAME and cautions.yielding_frame(analysis)
        elastic = ", with the frame taken as elastic" if kept else ""
        headline = f"The devices {figure}. This is by {name}{elastic}."
        return Trust(name, headline, advice, text.strip())
    else:
        text = f"To learn which method to trust{along}, include {REFERENCE} and complex-modes."
    return Trust(None, text, "", text)


def _candidates(
    analysis: DirectionAnalysis, estimates: Mapping[str, Estimate], errors: Mapping[str, RerunError]
) -> dict[str, str]:
    """Methods with the reason for each, the best first."""
    exact = "The devices are linear, so the damped modes are exact"
    if analysis.linear:
        modal = f"{exact}, whatever the record."
        if cautions.split_mode(analysis):
            modal = f"{exact}, but the tuned mass splits the mode: add records to see its effect."
    else:
        modal = (
            "The devices are nonlinear, so this holds only at one amplitude."
            f"{analysis.amplitude_note} Unlike the other formulas, it follows the devices' effect "
            "on shape and period."
        )
    matches = "reproduces its peak roof displacement"
    miss = errors["complex-modes"].peak_displacement if "complex-modes" in errors else None
    if analysis.ductility > 1 and {REFERENCE, _IN_YIELDING_FRAME} <= estimates.keys():
        # Either can be far too high: an elastic frame has other amplitudes than the real one, and
        # the energy of small cycles does little for the peak.
        shares = {name: estimates[name].added[0] for name in (REFERENCE, _IN_YIELDING_FRAME)}
        why = (
            f"The frame yields, so the devices' own share is the lower of two figures: {REFERENCE} "
            f"gives {percent(shares[REFERENCE])} with the frame kept elastic, and "
            f"{_IN_YIELDING_FRAME} gives {percent(shares[_IN_YIELDING_FRAME])} as it yields."
        )
        return {min(shares, key=shares.__getitem__): why}
    if cautions.yielding_frame(analysis):
        cause = "The frame yields, so it was kept elastic to find the devices' own share."
        matches += ", on that elastic frame"
    elif cautions.split_mode(analysis):
        cause = "A tuned mass splits its mode in two, so no one modal ratio describes it."
    elif not analysis.linear:
        cause = "The devices are nonlinear, so their damping changes from cycle to cycle."
    elif miss is not None and abs(miss) > _REPRODUCES:
        cause = (
            "The complex modes are exact, but the devices change their shapes or periods: the bare "
            f"frame with their ratios misses the peak roof displacement by {percent(abs(miss), 2)}."
        )
    else:
        return {"complex-modes": modal, REFERENCE: f"Each record has the ratio that {matches}."}
    return {REFERENCE: f"{cause} Each record has the ratio that {matches}.", "complex-modes": modal}


def _qualifications(
    analysis: DirectionAnalysis,
    name: str,
    estimates: Mapping[str, Estimate],
    errors: Mapping[str, RerunError],
) -> list[str]:
    sentences, trusted = [], estimates[name]
    if trusted.by_record is not None and len(trusted.by_record) > 1:
        ratios = trusted.by_record[:, 0]
        sentences.append(f"The records give {_span(ratios)}, and the figure is their mean.")
    sentences += trusted._negative_notes(1)
    if trusted.added[0] + analysis.inherent > 1:
        sentences.append("Above 100% the building does not vibrate, and the figure means little.")
    if not analysis.linear and not analysis.records:
        sentences.append("Add records for a value that is checked against the response.")
    # In a building that twists, two modes can share a direction, with different damping.
    shares = analysis.modes.mass_share[analysis.axis]
    if not analysis.building.plane and shares[1:].max(initial=0) >= _SECOND_MODE * shares[0]:
        other, exact = 1 + int(shares[1:].argmax()), estimates.get("complex-modes")
        mass = f"{percent(shares[other], 2)} of the mass{analysis.along}"
        sentence = f"Mode {analysis.indices[other] + 1} also moves {mass}"
        if exact and other < exact.added.size:
            sentence += f", and complex-modes adds {percent(exact.added[other])} to it"
        sentences.append(f"{sentence}.")
    together = estimates.get(REFERENCE, trusted).details.get("with_yielding")
    if together is not None:
        if np.isfinite(together).all():
            sentences.append(
                "The devices and the frame's yielding together move the roof as "
                f"{percent(together.mean())} of added damping would. Do not credit that to the "
                "devices."
            )
        sentences.append("Design by time history, not by any of these ratios.")
    elif cautions.yielding_frame(analysis):
        sentences.append("The figure holds only while the frame stays elastic.")
    if name == REFERENCE and cautions.stiffening(analysis):
        sentences.append(
            "The figure counts the devices' stiffness as damping, so do not use it for forces."
        )
    if name in errors and (error := errors[name].peak_acceleration) < -_POOR_ACCELERATION:
        sentences.append(
            "The bare elastic frame with this damping underestimates the peak roof acceleration "
            f"by {percent(-error, 2)}."
        )
    return sentences


def _others(analysis: DirectionAnalysis, trusted: str, estimates: Mapping[str, Estimate]) -> str:
    """Each sentence states its own figures, so that none refers to a value before it."""
    others = [estimate for name, estimate in estimates.items() if name != trusted]
    close = [estimate for estimate in others if _agrees(estimate, estimates[trusted])]
    apart = [estimate for estimate in others if estimate not in close]
    sentences = []
    if close:
        names = listed([estimate.method for estimate in close], len(close))
        span = _span([estimate.added[0] for estimate in close])
        sentences.append(f"Close to {trusted}, at {span}: {names}.")
    if apart:
        causes = [
            "each assumes its own shape and weighs the higher modes in its own way"
            if analysis.linear
            else "each weighs large and small cycles in its own way",
            *_causes(*apart),
        ]
        span = _span([estimate.added[0] for estimate in apart])
        sentences.append(f"The other methods give {span}, because {listed(causes)}.")
    return " ".join(sentences)


def _span(ratios: list[float] | Array) -> str:
    return " to ".join(dict.fromkeys([percent(np.nanmin(ratios)), percent(np.nanmax(ratios))]))


def reason(estimate: Estimate, trusted: Estimate | None) -> str:
    """How a method differs from the trusted one, and what it assumes."""
    basis = " ".join([estimate.basis, *estimate._negative_notes(cautions.MODES_SHOWN)])
    if trusted is None:
        return basis
    if estimate is trusted:
        return f"Trusted. {basis}"
    if _agrees(estimate, trusted):
        return f"Agrees. {basis}"
    side = "Higher" if estimate.added[0] > trusted.added[0] else "Lower"
    causes = _causes(estimate)
    return f"{side}. {basis}" + (f" Here {listed(causes)}." if causes else "")


def _agrees(estimate: Estimate, trusted: Estimate) -> bool:
    allowed = _AGREES * abs(trusted.added[0]) + 10**-DECIMALS
    return bool(abs(estimate.added[0] - trusted.added[0]) <= allowed)


def _causes(*estimates: Estimate) -> list[str]:
    """What puts at least half of these methods outside their range."""
    counts = Counter(caution.code for estimate in estimates for caution in estimate.warnings)
    common = [code for code, count in counts.items() if 2 * count >= len(estimates)]
    return [_CAUSES[code] for code in common if code in _CAUSES]
