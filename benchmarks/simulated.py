"""Simulated soils of many kinds, on which the priors and the blend of the maps are settled.

They are not drawn from the Gaussian process's prior. Covariates are correlated, rough or skewed;
the soil follows a few of them by lines, curves, steps and products, and may be skewed itself.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from sampler.core.arrays import Array, Rng

_SIDE = 64  # cells
_CELL = 10  # metres
_PLACES = 1500


class Soil(NamedTuple):
    """`xy` is places × 2. `numbers` and `classes` have a row for each covariate."""

    xy: Array
    numbers: Array
    classes: Array
    truth: Array


def _standard(values: Array) -> Array:
    return (values - values.mean()) / (values.std() or 1)


def _log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _field(rng: Rng, cells: Array) -> Array:
    """A Matérn field with a random range, smoothness and anisotropy, by its spectrum."""
    size = 3 * _SIDE
    down, across = np.meshgrid(*[2 * np.pi * np.fft.fftfreq(size)] * 2)
    angle = rng.uniform(0, np.pi)
    stretch = rng.choice([1, 1, 1.5, 2.5])
    along = (down * np.cos(angle) + across * np.sin(angle)) * stretch**0.5
    beside = (across * np.cos(angle) - down * np.sin(angle)) / stretch**0.5
    smoothness = rng.choice([0.3, 0.5, 1, 1.5, 2.5])
    reach = _SIDE * _log_uniform(rng, 0.03, 0.6) / np.sqrt(2 * smoothness)
    spectrum = (1 + reach**2 * (along**2 + beside**2)) ** -(smoothness + 1)
    noise = np.fft.fft2(rng.normal(size=(size, size)))
    field = np.fft.ifft2(noise * np.sqrt(spectrum)).real[:_SIDE, :_SIDE]
    return _standard(field.ravel()[cells])


def _response(rng: Rng, cause: Array) -> Array:
    """How the soil follows one standardised cause."""
    centre = rng.normal(0, 0.6)
    shapes = [
        cause,
        cause,
        np.tanh(rng.uniform(0.7, 2) * (cause - centre)),
        np.exp(0.6 * cause.clip(-3, 3)),
        np.maximum(cause, centre),
        np.exp(-np.square(cause - centre)),
        1.0 * (cause > centre),
    ]
    return rng.choice([-1, 1]) * _standard(shapes[rng.integers(len(shapes))])


def _covariates(rng: Rng, cells: Array) -> tuple[list[Array], list[Array]]:
    """The numeric covariates as a user has them, and the causes behind them."""
    common = _field(rng, cells)
    measured = []
    causes = []
    for _ in range(rng.choice([0, 1, 2, 3, 4, 5, 7, 10])):
        cause = _field(rng, cells) + rng.uniform(-1, 1) * common
        cause = _standard(cause + rng.choice([0, 0.2, 0.5, 1.5]) * rng.normal(size=len(cells)))
        forms = [cause, cause, np.exp(0.7 * cause), np.sinh(1.2 * cause), special.ndtr(cause)]
        measured.append(forms[rng.integers(len(forms))])
        causes.append(cause if rng.random() < 0.6 else _standard(measured[-1]))
    return measured, causes


def soil(seed: int) -> Soil:
    """One soil, on a rectangle or a ragged part of one."""
    rng = np.random.default_rng([2026, seed])
    cells = np.arange(_SIDE * rng.choice([_SIDE, _SIDE // 2, _SIDE // 3]))
    if rng.random() < 0.5:
        cells = cells[_field(rng, cells) > -0.5]
    cells = np.sort(rng.permutation(cells)[:_PLACES])
    numbers, causes = _covariates(rng, cells)
    effects = [_response(rng, cause) for cause in causes]
    if len(causes) > 1 and rng.random() < 0.4:
        effects.append(_standard(effects[0] * effects[1]))
    classes = []
    for _ in range(rng.choice([0, 0, 0, 1, 1, 2])):
        class_count = rng.integers(3, 8)
        scores = [_field(rng, cells) + rng.normal(0, 0.4) for _ in range(class_count)]
        _, codes = np.unique(np.argmax(scores, axis=0), return_inverse=True)
        classes.append(codes)
        effects.append(_standard(rng.normal(size=class_count)[codes]))
    explained, spatial, noise = np.sqrt(rng.dirichlet([1.6, 1.4, 0.9]))
    truth = spatial * _standard(_field(rng, cells) + rng.random() * _field(rng, cells))
    truth += noise * _standard(rng.standard_t(rng.choice([5, 50]), len(cells)))
    if effects:
        sizes = np.sqrt(rng.dirichlet(np.full(len(effects), rng.choice([0.2, 0.5, 1.5]))))
        truth += explained * _standard(sizes @ effects)
    skew = rng.choice([0, 0, 0, 0.25, 0.5, 0.8])
    truth = np.exp(skew * _standard(truth)) if skew else rng.choice([0, 6]) + _standard(truth)
    xy = _CELL * np.column_stack(np.divmod(cells, _SIDE)).astype(float)
    shape = (-1, len(cells))
    return Soil(xy, np.reshape(numbers, shape), np.reshape(classes, shape), truth)
