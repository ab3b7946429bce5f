"""Places as the Gaussian process sees them: scaled coordinates, and terms from the covariates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sampler.core.arrays import Array
from sampler.core.covariates.variables import Variable, standardised

_TAIL = 3  # standard deviations, beyond which a value is compressed logarithmically
_RANK_KNOTS = 64
_WAVES = np.arange(1, 4)  # half-waves of the cosines that make up a curve
_WAVE_HEIGHTS = np.sqrt(2 * _WAVES**-2.0 / np.sum(_WAVES**-2.0))  # for a variance of 1 in all
# So that the rare classes of a nearly uniform map are not taken to be wildly different.
_LEAST_CLASS_VARIANCE = 0.4


@dataclass(frozen=True)
class Features:
    """The features of some places. A point has one *node*; a composite or a block averages several.

    `xy` is places × nodes × 2, in units of the area's extent, and `terms` is places × nodes ×
    terms. `bases` (places × bases) has the terms and then the curves, averaged over the nodes.
    `noise` is the share of the nugget that each place's value has.
    """

    xy: Array
    terms: Array
    bases: Array
    noise: Array

    def __len__(self) -> int:
        return len(self.xy)

    def part(self, which: Array | slice) -> "Features":
        """The places picked by a slice, a mask or row numbers."""
        return Features(self.xy[which], self.terms[which], self.bases[which], self.noise[which])

    @property
    def nodes(self) -> int:
        """The number of nodes of each place."""
        return int(self.xy.shape[1])

    def averaged(self, nodes: int, noise: Array) -> "Features":
        """Points grouped into places, each of which is the mean of `nodes` consecutive points."""
        places = len(self) // nodes
        return Features(
            xy=self.xy.reshape(places, nodes, 2),
            terms=self.terms.reshape(places, nodes, self.terms.shape[2]),
            bases=self.bases.reshape(places, nodes, self.bases.shape[1]).mean(axis=1),
            noise=noise,
        )


class Embedding:
    """Turns coordinates and covariates into features, scaled by the statistics of the area.

    A covariate's *terms* have a total variance of 1 over the area. A continuous covariate has one
    term, proportional to arcsinh(z-score / 3), and its *curves* are a cosine basis in its rank,
    which is robust to outliers. For classes and directions, both the terms and the curves are the
    rows of `standardised`, rescaled.

    `typical` has the covariates (rows) of some cells from all over the area. `extent` is in metres.
    `term_owners` and `curve_owners` number the variable that each column comes from.
    """

    def __init__(
        self, variables: Sequence[Variable], typical: Array, origin: Array, extent: float
    ) -> None:
        self.variables = variables
        self.extent = extent
        self._origin = origin
        self._centres = []
        self._scales = []
        self._rank_tables = {}
        term_counts = []
        curve_counts = []
        for variable in variables:
            terms = _unscaled_terms(variable, typical)
            variance = float(terms.var(axis=1).sum())
            is_a_number = variable.kind == "continuous"
            if is_a_number:
                self._rank_tables[variable.row] = _rank_table(typical[variable.row])
            else:
                variance = max(variance, _LEAST_CLASS_VARIANCE)
            self._centres.append(terms.mean(axis=1, keepdims=True))
            self._scales.append((variance or 1) ** -0.5)
            term_counts.append(len(terms))
            curve_counts.append(len(_WAVES) if is_a_number else len(terms))
        numbers = np.arange(len(variables))
        self.term_owners = np.repeat(numbers, np.array(term_counts, int))
        self.curve_owners = np.repeat(numbers, np.array(curve_counts, int))

    def __call__(self, xy: Array, covariates: Array) -> Features:
        """The features of points at `xy` (points × 2) with `covariates` (covariates × points)."""
        terms = [np.empty((0, len(xy)), np.float32)]
        curves = []
        for variable, centre, scale in zip(
            self.variables, self._centres, self._scales, strict=True
        ):
            terms.append((_unscaled_terms(variable, covariates) - centre) * scale)
            if variable.kind == "continuous":
                rank = np.interp(covariates[variable.row], *self._rank_tables[variable.row])
                waves = np.cos(np.outer(np.pi * _WAVES, rank).astype(np.float32))
                curves.append(waves * _WAVE_HEIGHTS[:, None])
            else:
                curves.append(terms[-1])
        bases = np.vstack(terms + curves, dtype=np.float32).T
        return Features(
            xy=((xy - self._origin) / self.extent)[:, None],
            terms=bases[:, None, : len(self.term_owners)],
            bases=bases,
            noise=np.ones(len(xy), np.float32),
        )


def _unscaled_terms(variable: Variable, covariates: Array) -> Array:
    rows = standardised([variable], covariates)
    return np.arcsinh(rows / _TAIL) if variable.kind == "continuous" else rows


def _rank_table(values: Array) -> tuple[Array, Array]:
    """Knots of the empirical distribution function: values and their mid-ranks, from 0 to 1."""
    ordered = np.sort(values.astype(float))
    levels = np.unique(ordered[np.linspace(0, len(ordered) - 1, _RANK_KNOTS).astype(int)])
    below = np.searchsorted(ordered, levels, "left")
    up_to = np.searchsorted(ordered, levels, "right")
    return levels, (below + up_to) / (2 * len(ordered))
