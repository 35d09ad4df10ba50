"""Signals as a sum of decaying exponentials: found by a subspace method, then fitted.

The eigensystem realisation algorithm (Juang and Pappa 1985) needs no starting guess, and variable
projection (Golub and Pereyra 1973) then gives the least-squares roots and their standard errors.
Time is in samples.
"""

import math

import numpy as np

from dashpot._base.arrays import Array
from dashpot._solve.state_space import ComplexArray, Indices

MOST_MODES = 20
# The sizes of the Hankel matrix and of the fit, which keep the time to a second or so.
_ROWS, _LEAST_LAGS, _COLUMNS, _FITTED_SAMPLES = 240, 60, 2400, 6000
# Fits are compared on so many samples. Block means must leave at least so many blocks.
_JUDGED_SAMPLES, _LEAST_BLOCKS = 60_000, 800
# More channels than this are reduced to their principal components.
_MOST_CHANNELS = 6
# No channel weighs more than the inverse of this times the noisiest.
_LEAST_NOISE = 1e-3
# Refining and pruning take turns so often, with up to so many steps in each refinement.
_ROUNDS, _MOST_STEPS = 3, 40
# The Levenberg-Marquardt parameter: its start, its range, and its factors after a failed step and
# after a good one.
_FIRST_RIDGE, _RIDGE_RANGE, _RIDGE_UP, _RIDGE_DOWN = 1e-6, (1e-12, 1e6), 30, 10
# A step that gains less than this share of the noise's variance ends the refinement.
_LEAST_GAIN = 0.01
# The noise at a root is averaged over this share of its frequency, and at least so many bins.
_NOISE_BAND, _LEAST_BINS = 0.3, 12
# With fewer singular values than this, the largest third is left out of the noise level.
_FEW_VALUES = 40
# These keep exponentials, divisions and inverses finite.
_LOG_RANGE, _TINY, _LEAST_SINGULAR, _LEAST_RIDGE = (-200, 20), 1e-300, 1e-12, 1e-14
# Singular values below this share of the largest are rounding, even in simulated signals.
_ROUNDING = 1e-7
# A term stays if it explains this many times the noise's variance. Noise alone reaches about 30.
_SIGNIFICANT = 60


class Exponentials:
    """The least-squares fit of `data` at `times` by an offset and the terms of given roots.

    Each root is real, or in the upper half plane. `amplitudes` is [root, channel].
    """

    def __init__(self, roots: ComplexArray, times: Indices, data: Array) -> None:
        self.roots, self.times, self.data = roots, times, data
        self.vibrating = roots.imag != 0
        exponents = np.outer(times, roots)
        self.waves = np.exp(np.clip(exponents.real, *_LOG_RANGE) + 1j * exponents.imag)
        basis = np.column_stack(
            [np.ones(times.size), self.waves.real, self.waves.imag[:, self.vibrating]]
        )
        lengths = np.maximum(np.linalg.norm(basis, axis=0), math.sqrt(_TINY))
        left, values, right = np.linalg.svd(basis / lengths, full_matrices=False)
        kept = values > _LEAST_SINGULAR * values[0]
        self.span, self.inverse = left[:, kept], right[kept].T / values[kept] / lengths[:, None]
        along = self.span.T @ data
        self.weights: Array = self.inverse @ along
        self.offset = self.weights[0]
        self.amplitudes = self.weights[1 : 1 + roots.size].astype(np.complex128)
        self.amplitudes[self.vibrating] -= 1j * self.weights[1 + roots.size :]
        self.residual: Array = data - self.span @ along
        self.misfit = float(np.sum(self.residual**2))

    def term(self, index: int, samples: int) -> Array:
        """One root's part of the signals: [sample, channel]."""
        wave = np.exp(self.roots[index] * np.arange(samples))
        return np.asarray(np.outer(wave, self.amplitudes[index]).real)

    @property
    def variance(self) -> float:
        unknowns = self.weights.size + len(self.weights)
        floor = _ROUNDING**2 * float(np.mean(self.data**2))
        return max(self.misfit / max(self.data.size - unknowns, 1), floor)

    def normal_equations(self) -> tuple[Array, Array]:
        """JᵀJ and Jᵀr, for the roots' real parts and then the vibrating roots' imaginary parts."""
        slopes, amplitudes = self.times[:, None] * self.waves, self.amplitudes
        slopes = np.hstack([slopes, 1j * slopes[:, self.vibrating]])
        amplitudes = np.vstack([amplitudes, amplitudes[self.vibrating]])
        matrix, gradient = np.zeros((len(amplitudes),) * 2), np.zeros(len(amplitudes))
        for channel, residual in zip(amplitudes.T, self.residual.T, strict=True):
            jacobian = np.ascontiguousarray((slopes * channel).real)
            jacobian -= self.span @ (self.span.T @ jacobian)
            matrix += jacobian.T @ jacobian
            gradient += jacobian.T @ residual
        return matrix, gradient

    def covariance(self) -> Array:
        """[root, 2, 2], of the real and imaginary parts."""
        matrix, count = self.normal_equations()[0], self.roots.size
        scale = 1 / np.sqrt(np.maximum(matrix.diagonal(), _TINY))
        balanced = matrix * np.outer(scale, scale) + _LEAST_RIDGE * np.eye(len(matrix))
        full = np.linalg.inv(balanced) * np.outer(scale, scale) * self.variance
        blocks = np.zeros((count, 2, 2))
        for place, root in enumerate(np.flatnonzero(self.vibrating).tolist()):
            blocks[root] = full[np.ix_([root, count + place], [root, count + place])]
        return blocks

    def gains(self) -> Array:
        """How much the misfit would grow without each root."""
        sines = 1 + self.roots.size + np.cumsum(self.vibrating) - 1
        gains = np.zeros(self.roots.size)
        for root, vibrating in enumerate(self.vibrating.tolist()):
            columns = [1 + root, sines[root]][: 1 + vibrating]
            spread, weights = self.inverse[columns] @ self.inverse[columns].T, self.weights[columns]
            gains[root] = np.sum(weights * (np.linalg.pinv(spread) @ weights))
        return gains

    def noise_near(self) -> Array:
        """The residual's variance around each root's frequency, since real noise is not white."""
        series = np.zeros((self.times[-1] + 1, self.data.shape[1]))
        series[self.times] = self.residual
        power = np.mean(np.abs(np.fft.rfft(series, axis=0)) ** 2, axis=1) / self.times.size
        per_angle = len(series) / (2 * math.pi)
        levels = []
        for root in self.roots.tolist():
            centre = root.imag * per_angle
            reach = max(_NOISE_BAND * abs(root) * per_angle, _LEAST_BINS)
            levels.append(power[max(int(centre - reach), 0) : int(centre + reach) + 1].mean())
        return np.asarray(np.maximum(levels, self.variance))


def fit_exponentials(signals: Array, least_modes: int) -> tuple[Exponentials, Array]:
    """The terms that stand out of the noise in `signals` [sample, channel], and their errors."""
    weighted = (signals - signals.mean(axis=0)) / signals.std(axis=0)
    if signals.shape[1] > 1:
        # Channels differ in units and in noise, so weigh each by what a first fit leaves of it.
        times = _spread(len(signals), _FITTED_SAMPLES)
        roots = _realise(_compressed(weighted), 2 * least_modes)
        noise = Exponentials(roots, times, weighted[times]).residual.std(axis=0)
        weighted /= np.maximum(noise, max(_LEAST_NOISE * noise.max(), _ROUNDING))
    data, times = _compressed(weighted), _spread(len(signals), _JUDGED_SAMPLES)

    def cost(roots: ComplexArray) -> float:
        variance = Exponentials(roots, times, data[times]).variance
        return data[times].size * math.log(variance) + _SIGNIFICANT * roots.size

    # Averaging blocks of samples keeps the roots and lowers the noise, but aliases the fast modes
    # onto slow ones. So each block length is tried, and judged on the samples themselves.
    blocks = [4**n for n in range(12) if n == 0 or len(data) // 4**n >= _LEAST_BLOCKS]
    fits = [_fit_averages(data, block, least_modes) for block in blocks]
    roots, covariance = min(fits, key=lambda fit: cost(fit[0]))
    return Exponentials(roots, times, signals[times]), covariance


def _fit_averages(signals: Array, block: int, least_modes: int) -> tuple[ComplexArray, Array]:
    """The roots and their covariance, from the means of blocks of samples."""
    count = len(signals) // block
    data = signals[: count * block].reshape(count, block, -1).mean(axis=1)
    times = _spread(count, _FITTED_SAMPLES)
    fit = _pruned(Exponentials(_realise(data, 2 * least_modes), times, data[times]))
    for _ in range(_ROUNDS):
        refined = _refined(fit)
        fit = _pruned(refined)
        if fit is refined:
            break
    return fit.roots / block, fit.covariance() / block**2


def _compressed(signals: Array) -> Array:
    if signals.shape[1] <= _MOST_CHANNELS:
        return signals
    return np.asarray(signals @ np.linalg.eigh(signals.T @ signals)[1][:, -_MOST_CHANNELS:])


def _spread(count: int, most: int) -> Indices:
    """At most `most` of `count` samples: all of the first, then ever fewer.

    Uneven gaps cannot alias, and they serve both quick decays and slow, oversampled modes.
    """
    if count <= most:
        return np.arange(count)
    share = np.arange(most) / (most - 1)
    return (np.arange(most) + np.round((count - most) * share**3)).astype(np.intp)


def _realise(signals: Array, least_order: int) -> ComplexArray:
    """Roots from the shift of one sample between two block Hankel matrices."""
    samples, channels = signals.shape
    lags = _spread(samples // 3, max(_ROWS // channels, _LEAST_LAGS))
    starts = _spread(samples - 1 - lags[-1], _COLUMNS)

    def hankel(shift: int) -> Array:
        blocks = signals[starts[:, None] + lags + shift].reshape(starts.size, -1)
        return np.asarray(blocks - blocks.mean(axis=0))

    left, values, right = np.linalg.svd(hankel(0), full_matrices=False)
    noise = np.median(values[values.size // 3 :] if values.size < _FEW_VALUES else values)
    rank = int(np.sum(values > _ROUNDING * values[0]))
    order = min(max(int(np.sum(values > 2 * noise)), least_order, 2), rank, 2 * MOST_MODES + 4)
    scale = 1 / np.sqrt(values[:order])
    shift = (left[:, :order] * scale).T @ hankel(1) @ (right[:order].T * scale)
    poles = np.linalg.eigvals(shift).astype(np.complex128)
    poles = poles[(poles.imag > 0) | ((poles.imag == 0) & (poles.real > 1e-6))]
    roots = np.log(poles)
    # Noise can make a lightly damped root grow. Limit that growth, and let the fit refine it.
    return np.asarray(np.minimum(roots.real, 1 / samples) + 1j * roots.imag)


def _pruned(fit: Exponentials) -> Exponentials:
    """Without the terms that noise could explain. They go one by one, the weakest first."""
    while fit.roots.size:
        strength = fit.gains() / fit.noise_near()
        if strength.min() >= _SIGNIFICANT:
            break
        fit = Exponentials(np.delete(fit.roots, strength.argmin()), fit.times, fit.data)
    return fit


def _refined(fit: Exponentials) -> Exponentials:
    """Levenberg-Marquardt steps on the roots, until they gain far less than the noise."""
    ridge = _FIRST_RIDGE
    for _ in range(_MOST_STEPS if fit.roots.size else 0):
        matrix, gradient = fit.normal_equations()
        scale = 1 / np.sqrt(np.maximum(matrix.diagonal(), _TINY))
        while True:
            balanced = matrix * np.outer(scale, scale) + ridge * np.eye(len(matrix))
            change = scale * np.linalg.solve(balanced, scale * gradient)
            if change @ gradient < _LEAST_GAIN * fit.variance or ridge > _RIDGE_RANGE[1]:
                return fit
            roots = fit.roots + change[: fit.roots.size]
            roots[fit.vibrating] += 1j * change[fit.roots.size :]
            # Keep each frequency between zero and the Nyquist frequency, where its aliases fold.
            roots = roots.real + 1j * np.abs(np.angle(np.exp(1j * roots.imag)))
            trial = Exponentials(roots, fit.times, fit.data)
            if trial.misfit < fit.misfit:
                break
            ridge *= _RIDGE_UP
        fit, ridge = trial, max(ridge / _RIDGE_DOWN, _RIDGE_RANGE[0])
    return fit
