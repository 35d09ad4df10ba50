"""Lognormal fragility curves, by maximum likelihood on counts at each level.

Records and samples recur at every level, so the analyses are not independent trials. That does not
bias the fit, but the likelihood's own variance would be far too small. The bands come from a
sandwich estimate that takes records and samples as two crossed random factors.
"""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import scipy
from numpy.typing import NDArray

from dashpot._base import checks
from dashpot._base.arrays import Array, Values, frozen
from dashpot._base.errors import ConvergenceError, NotApplicableError

CONFIDENCE = 0.95
# Past this, the probability hardly depends on the level, and the median could be anything.
_WIDEST_DISPERSION = 5.0
# The fit goes on to full precision. It takes about ten steps, unless the curve is nearly a step.
_SEARCH: Any = {"xtol": 1e-14, "maxiter": 100_000}
# These keep a variance above zero, and an interval finite.
_LEAST_VARIANCE, _WIDEST_LOG_MARGIN = 1e-100, 200
_NOT_RISING = "The share that exceeds the limit hardly rises with the level. Widen the levels."
# The curve is Φ(a + b·ln(level / median)), where the fit gives a = 0 and b = 1 / dispersion. For
# each source of error, this has the covariance of (a, b) and its degrees of freedom.
_Errors: TypeAlias = tuple[tuple[Array, int], ...]


@dataclass(frozen=True, eq=False)
class Fragility:
    """The probability that the largest storey drift ratio exceeds `drift_limit`.

    The curve is Φ(ln(level / median) / dispersion), fitted by maximum likelihood (Baker 2015).

    Attributes
    ----------
    drift_limit : float
        The drift ratio, as a fraction.
    fraction : ndarray
        The share of analyses that exceed it at each level. A collapse always does.
    median, dispersion : float or None
        The curve's parameters; the median is in the unit of the levels. They are None if no curve
        can be fitted to the counts.
    median_interval, dispersion_interval : pair of float or None
        95% confidence intervals. They are None with only one record.
    note : str
        Why there is no curve, or why it needs care.
    """

    drift_limit: float
    fraction: Array
    median: float | None = None
    dispersion: float | None = None
    median_interval: tuple[float, float] | None = None
    dispersion_interval: tuple[float, float] | None = None
    note: str = ""
    _errors: _Errors = field(default=(), repr=False)

    def probability(self, levels: Values) -> Array:
        """Evaluate the fitted curve.

        Parameters
        ----------
        levels : array_like
            Factors on the records, or Sa in m/s², as in the study.

        Returns
        -------
        ndarray
            The probability of exceeding the limit at each level.
        """
        return np.asarray(scipy.special.ndtr(self._at(levels)[0]))

    def band(self, levels: Values) -> tuple[Array, Array]:
        """Evaluate the 95% confidence band, which holds at each level on its own.

        Parameters
        ----------
        levels : array_like
            Factors on the records, or Sa in m/s², as in the study.

        Returns
        -------
        tuple of ndarray
            The lower and the upper probability at each level.
        """
        index, gradient = self._at(levels)
        if not self._errors:
            raise NotApplicableError(f"This curve has no confidence band. {self.note}")
        margin = _margin(self._errors, gradient)
        return scipy.special.ndtr(index - margin), scipy.special.ndtr(index + margin)

    def _at(self, levels: Values) -> tuple[Array, Array]:
        if self.median is None or self.dispersion is None:
            raise NotApplicableError(f"No curve was fitted. {self.note}")
        offset = np.log(checks.numbers("levels", levels, above=0) / self.median)
        return offset / self.dispersion, np.stack([np.ones_like(offset), offset], axis=-1)


def _margin(errors: _Errors, gradient: Array) -> Array:
    """Half the confidence interval of functions with these gradients [..., (a, b)]."""
    covariances, counts = map(np.array, zip(*errors, strict=True))
    parts = np.einsum("...i,sij,...j->...s", gradient, covariances, gradient)
    parts = np.maximum(parts, _LEAST_VARIANCE)
    variance = parts.sum(axis=-1)
    # Satterthwaite's degrees of freedom for a sum of variances.
    freedom = variance**2 / np.sum(parts**2 / counts, axis=-1)
    return np.asarray(scipy.special.stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(variance))


def fit_fragility(levels: Array, drift_ratio: Array, drift_limit: float) -> Fragility:
    """The curve of one limit, from the largest drift ratios [sample, level, record]."""
    exceeds = drift_ratio > drift_limit
    fraction = frozen(exceeds.mean(axis=(0, 2)))
    if reason := _why_no_fit(levels, fraction):
        return Fragility(drift_limit, fraction, note=reason)
    centre = float(np.log(levels).mean())
    design = np.column_stack([np.ones(len(levels)), np.log(levels) - centre])
    # The log likelihood is concave, so its one maximum is where its gradient is zero.
    slopes = partial(_slopes, design=design, fraction=fraction)
    found = scipy.optimize.root(slopes, np.zeros(2), method="lm", jac=True, options=_SEARCH)
    if not found.success:
        raise ConvergenceError(
            "A fragility curve did not converge. Space the levels further apart."
        )
    intercept, slope = found.x.tolist()
    if slope < 1 / _WIDEST_DISPERSION:
        return Fragility(drift_limit, fraction, note=_NOT_RISING)
    median, dispersion = math.exp(centre - intercept / slope), 1 / slope
    notes = []
    if not levels.min() <= median <= levels.max():
        side = "higher" if median > levels.max() else "lower"
        notes.append(f"The median is extrapolated. Add {side} levels.")
    of_median = of_dispersion = None
    if errors := _errors(np.log(levels / median), slope, exceeds):
        factors = np.exp(
            np.minimum(_margin(errors, np.eye(2) / slope), _WIDEST_LOG_MARGIN)
        ).tolist()
        of_median = median / factors[0], median * factors[0]
        of_dispersion = dispersion / factors[1], dispersion * factors[1]
    else:
        notes.append("One record does not show the scatter between records. Add records.")
    fit = median, dispersion, of_median, of_dispersion
    return Fragility(drift_limit, fraction, *fit, " ".join(notes), errors)


def _why_no_fit(levels: Array, fraction: Array) -> str:
    """Why the likelihood has no maximum, if it has none."""
    exceeding, meeting = levels[fraction > 0], levels[fraction < 1]
    if not exceeding.size:
        return "No analysis exceeds the limit. Add higher levels."
    if not meeting.size:
        return "Every analysis exceeds the limit. Add lower levels."
    if len(levels) == 1:
        return "A curve cannot be fitted to one level. Add levels."
    if meeting.max() <= exceeding.min():
        return (
            "At most one level has analyses on both sides of the limit, so the dispersion is "
            "unknown. Add records, or levels near the first that exceeds the limit."
        )
    return _NOT_RISING if exceeding.max() <= meeting.min() else ""


def _hazard(index: Array) -> Array:
    """φ/Φ, without underflow."""
    return np.exp(-(index**2) / 2 - scipy.special.log_ndtr(index)) / math.sqrt(2 * math.pi)


def _slopes(estimate: Array, design: Array, fraction: Array) -> tuple[Array, Array]:
    """The gradient and the Hessian of the negated log likelihood, per analysis at each level."""
    index = design @ estimate
    up, down = _hazard(index), _hazard(-index)
    curvature = fraction * up * (up + index) + (1 - fraction) * down * (down - index)
    return design.T @ ((1 - fraction) * down - fraction * up), design.T * curvature @ design


def _errors(offsets: Array, slope: float, exceeds: NDArray[np.bool_]) -> _Errors:
    """Those from the choice of records and of samples. `offsets` are ln(level / median)."""
    samples, _, records = exceeds.shape
    if records == 1:
        return ()
    design, estimate = np.column_stack([np.ones_like(offsets), offsets]), np.array([0, slope])
    index, fraction = design @ estimate, exceeds.mean(axis=(0, 2))
    weights = (_hazard(index) + _hazard(-index))[:, None] * design
    sensitivity = np.linalg.solve(_slopes(estimate, design, fraction)[1], weights.T).T
    # To first order, the estimate's error is the mean of these over samples and records.
    influence = np.einsum("slr,lk->srk", exceeds, sensitivity) - fraction @ sensitivity
    by_record, by_sample = influence.mean(axis=0), influence.mean(axis=1)
    sources = [(by_record.T @ by_record / (records - 1), records)]
    if samples > 1:
        # The records' means already hold the interaction, so take it out of the samples'.
        rest = (influence - by_record - by_sample[:, None]).reshape(-1, 2)
        interaction = rest.T @ rest / ((samples - 1) * (records - 1))
        sources.append((by_sample.T @ by_sample / (samples - 1) - interaction / records, samples))
    whole, errors = max(float(np.var(influence[..., 0])), _LEAST_VARIANCE), []
    for scatter, count in sources:
        # With few values, the sandwich underestimates the error of the dispersion. So that is at
        # least the error of the standard deviation of normal values.
        share = np.clip(scatter[0, 0] / whole, 0, 1)
        lacking = max(share**2 / (2 * (count - 1)) - scatter[1, 1] / count / slope**2, 0)
        errors.append((scatter / count + lacking * np.outer(estimate, estimate), count - 1))
    return tuple(errors)
