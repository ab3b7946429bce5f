"""Samples: places with their covariates and results."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sampler.core.arrays import Array
from sampler.core.search.coincidence import place_numbers
from sampler.errors import InputError
from sampler.ledger.same_site import pairs_of_sites
from sampler.ledger.values.site_values import SiteValues, censored_in_words, is_censored
from sampler.messages import warn
from sampler.text import listing, short_figure

# A mean of layers, only some of them non-detects, is as good as known if its bounds are this close.
_NEARLY_KNOWN = 0.8


@dataclass(frozen=True)
class Samples:
    """Places with their results (`values`) and covariates, either of which may be NaN.

    `xy` is samples × 2, in metres, and `covariates` is covariates × samples. For classes, `values`
    are positions in `labels`. `cells` is −1 outside the area. Results that were read from tables
    have `bounds`, as in `SiteValues`.

    `is_composite` marks the composite samples of zones, and `are_zonal` says whether any value
    comes from one. Once their zones have been looked up, `supports` has the cells that each sample
    represents, which are none for a point sample.

    `weights` has the number of cells that each sample of a probability design represents, and 0 for
    other samples. For a map, `by_judgement` marks the samples that were chosen by judgement.
    """

    ids: list[str]
    xy: Array
    cells: Array
    covariates: Array
    values: Array
    labels: Sequence[str] = ()
    unit: str = ""
    are_zonal: bool = False
    supports: Sequence[Array] = ()
    is_composite: Array | None = None
    bounds: Array | None = None
    weights: Array | None = None
    by_judgement: Array | None = None

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def has_covariates(self) -> Array:
        """Which samples have a value for every covariate."""
        return np.asarray(~np.isnan(self.covariates).any(axis=0))

    @property
    def is_zonal(self) -> Array:
        """Which samples are composites over zones."""
        return np.zeros(len(self), bool) if self.is_composite is None else self.is_composite

    @property
    def is_censored(self) -> Array:
        """Which samples' results are known only to lie in a range."""
        return np.zeros(len(self), bool) if self.bounds is None else is_censored(self.bounds)

    @property
    def is_non_detect(self) -> Array:
        """Which samples are non-detects with a known detection limit.

        A mean of layers counts only if its non-detects leave its bounds far apart.
        """
        if self.bounds is None:
            return np.zeros(len(self), bool)
        low, high = self.bounds.T
        return np.asarray(
            (high > 0) & (low < _NEARLY_KNOWN * high) & np.isfinite(high) & (low >= 0)
        )

    @property
    def detection_bounds(self) -> Array:
        """The `bounds` of each non-detect, and any other sample's value twice: samples × 2."""
        values = np.column_stack([self.values, self.values])
        if self.bounds is None:
            return values
        return np.where(self.is_non_detect[:, None], self.bounds, values)

    def in_words(self, value: float) -> str:
        """A value as text: a class by its label, and a number as a lab would write it."""
        if self.labels and np.isfinite(value):
            return self.labels[int(value)]
        return short_figure(value)

    def censored_texts(self) -> dict[int, str]:
        """What is known of each censored result, such as "<2", by its sample's row."""
        if self.bounds is None:
            return {}
        rows = np.flatnonzero(self.is_censored).tolist()
        return {row: censored_in_words(*self.bounds[row]) for row in rows}

    def as_reported(self) -> list[str]:
        """Each sample's result in words, in which a non-detect keeps its `<` and its limit."""
        censored = self.censored_texts()
        return [censored.get(row) or self.in_words(value) for row, value in enumerate(self.values)]

    def keep(self, which: Array) -> "Samples":
        """The samples that a mask, or an array of row numbers, picks."""
        rows = np.arange(len(self))[which]
        return replace(
            self,
            ids=[self.ids[row] for row in rows],
            xy=self.xy[rows],
            cells=self.cells[rows],
            covariates=self.covariates[:, rows],
            values=self.values[rows],
            supports=[self.supports[row] for row in rows] if self.supports else (),
            is_composite=None if self.is_composite is None else self.is_composite[rows],
            bounds=None if self.bounds is None else self.bounds[rows],
            weights=None if self.weights is None else self.weights[rows],
            by_judgement=None if self.by_judgement is None else self.by_judgement[rows],
        )

    def with_values(self, results: SiteValues, rows: slice) -> "Samples":
        """The samples with one target's values. `rows` are their rows among the results' sites."""
        return replace(
            self,
            values=results.values[rows],
            bounds=results.bounds[rows],
            labels=results.labels,
            unit=results.unit,
            are_zonal=results.are_zonal,
        )

    def require_points(self) -> None:
        """Raise `InputError` if the values are of zones, which must not pass for points."""
        if self.are_zonal:
            raise InputError(
                "the results are of composites over zones, which cannot be treated as points; "
                "give each zone its value with `map: {method: zones}`, or use gaussian_process",
                "samples",
            )

    def averaged(self) -> "Samples":
        """The samples with those at one place merged into the first, which takes their mean."""
        place_number = place_numbers(self.xy)
        is_shared = np.bincount(place_number)[place_number] > 1
        if not is_shared.any():
            return self
        names = listing(dict.fromkeys(self.keep(is_shared).ids))
        warn("coincident-samples-averaged", f"Samples at the same place are averaged: {names}.")
        means = np.bincount(place_number, self.values) / np.bincount(place_number)
        _, first_rows = np.unique(place_number, return_index=True)
        bounds = None
        if self.bounds is not None:
            totals = np.column_stack([np.bincount(place_number, end) for end in self.bounds.T])
            bounds = totals / np.bincount(place_number)[:, None]
        return replace(self.keep(first_rows), values=means, bounds=bounds)

    def plus(self, other: "Samples") -> "Samples":
        """These samples followed by the others, under the others' labels if they have any."""
        return replace(
            self,
            ids=self.ids + other.ids,
            xy=np.vstack([self.xy, other.xy]),
            cells=np.append(self.cells, other.cells),
            covariates=np.hstack([self.covariates, other.covariates]),
            values=np.append(self.values, other.values),
            labels=other.labels or self.labels,
            is_composite=np.append(self.is_zonal, other.is_zonal),
            bounds=None,
            weights=None,
            by_judgement=None,
        )


def pairs_between(before: Samples, after: Samples) -> Array:
    """The rows, as pairs × 2, of the sites that were sampled at both times."""
    return pairs_of_sites(before.ids, before.xy, after.ids, after.xy)
