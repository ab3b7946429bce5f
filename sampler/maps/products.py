"""A product's rate for each value of its map, and whether that map is fit to set rates by."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sampler.core.arrays import Array
from sampler.maps.censored_validation import expected_values
from sampler.maps.mapper import Mapper
from sampler.maps.skill import Validation
from sampler.measures import round_number
from sampler.spec.rates import Rate
from sampler.survey.parts import Field

_STEPS_IN_THE_RANGE = 10
_ON_A_LIMIT = 1e-6  # relative: a map's 5.7 is stored as 5.6999998


@dataclass(frozen=True)
class Product:
    """A table of rates, with its target's map. `values` has a prediction for each cell."""

    table: Rate
    mapper: Mapper[Any]
    values: Array
    validation: Validation | None

    @property
    def step(self) -> float | None:
        """The step that rates are rounded to. A table of `points` gets one by default."""
        rates = [rate for _, rate in self.table.points]
        if self.table.step or len(set(rates)) < 2:
            return self.table.step
        return round_number((max(rates) - min(rates)) / _STEPS_IN_THE_RANGE)

    def rates_at(self, values: Array) -> Array:
        """The table's rounded rate for each soil value, or NaN where there is no value."""
        table = self.table
        if table.points:
            rates = np.interp(values, *np.array(table.points).T)
        else:
            breaks = np.array(table.breaks) - _ON_A_LIMIT * np.abs(table.breaks)
            rates = np.array(table.rates)[np.searchsorted(breaks, values, side="right")]
        if step := self.step:
            rates = np.round(step * np.floor(rates / step + 0.5 + _ON_A_LIMIT), 9)
        return np.where(np.isnan(values), np.nan, rates)

    @cached_property
    def why_uniform(self) -> str:
        """Why each field gets one rate, from its mean; empty if rates follow the map."""
        if self.table.use != "auto":
            return "a flat rate was requested" if self.table.use == "field_mean" else ""
        if self.validation is None:
            return ""
        subject = f"the map of {self.mapper.target.title}"
        if self.validation.skill != "clear":
            return f"{subject} has no clear skill"
        if self.mapper.zone_values is None and not self._beats_the_fields_means(self.validation):
            return f"{subject} predicts no better than the fields' means do"
        return ""

    def _beats_the_fields_means(self, validation: Validation) -> bool:
        """Whether the map predicts held-out results better than their own field's mean does.

        On a farm, a map can owe all its skill to the differences between the fields.
        """
        farm = self.mapper.survey
        cells = validation.tested.cells
        if not farm.fields or len(cells) != len(validation.observed):
            return True
        fields = np.where(cells >= 0, farm.field_of_cell[cells], len(farm.fields))
        others = np.bincount(fields)[fields] - 1
        has_others = (others > 0) & (cells >= 0)
        if not has_others.any():
            return True
        observed = validation.observed
        mean_of_others = (np.bincount(fields, observed)[fields] - observed) / np.maximum(others, 1)
        gains = (mean_of_others - observed) ** 2 - (validation.predicted - observed) ** 2
        return bool(gains[has_others].mean() > 0)

    def results_in(self, field: Field) -> Array:
        """The values at the field's sites, without any that were chosen by judgement."""
        samples = self.mapper.samples
        is_counted = np.isin(samples.cells, field.cells)
        if samples.by_judgement is not None:
            is_counted &= ~samples.by_judgement
        return expected_values(samples)[is_counted]

    def mean_in(self, field: Field) -> float:
        """The field's mean: of its zones by area, or else of its results. NaN if it has none."""
        is_of_zones = self.mapper.zone_values is not None or self.mapper.samples.are_zonal
        values = self.values[field.cells] if is_of_zones else self.results_in(field)
        known = values[np.isfinite(values)]
        return float(known.mean(dtype=float)) if len(known) else np.nan
