"""Compares each result with its thresholds, which needs no assumption about the sites."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sampler.errors import InputError, SamplerError
from sampler.estimates.reasons import NoEstimateError
from sampler.ledger.ledger import Ledger
from sampler.ledger.records import LabResult, line_of
from sampler.ledger.round import is_in_range
from sampler.ledger.round_selection import results_as_reported
from sampler.ledger.tables.depths import depth_as_written
from sampler.ledger.values.results import TargetResults
from sampler.ledger.values.threshold_status import Status, status_of
from sampler.spec.depths import Depth
from sampler.spec.target import Target
from sampler.units import conversion_factor, looks_like_a_unit


class Exceedance(NamedTuple):
    """A row of `exceedances.csv`. A censored result has its limit as its `value`.

    A spot sample has the `top` and `bottom` of the layer that it stands for, and a `sample_depth`.
    """

    site_id: str
    bag_id: str
    top: float | None
    bottom: float | None
    property: str
    qualifier: str
    value: float
    threshold: float
    unit: str
    status: Status
    duplicate_of: str
    time: str
    table: str
    row: int
    sample_depth: str


@dataclass
class Tally:
    """How many results of one property and layer were `tested`, were `over`, or are `unclear`."""

    tested: int = 0
    over: int = 0
    unclear: int = 0
    highest: LabResult | None = None

    def add(self, result: LabResult, statuses: Sequence[Status]) -> None:
        """Count a result once, by its worst status against any of its thresholds."""
        self.tested += 1
        if "over" in statuses:
            self.over += 1
        elif statuses:
            self.unclear += 1
        if self.highest is None or _rank(result) > _rank(self.highest):
            self.highest = result


def _rank(result: LabResult) -> tuple[float, float]:
    """A key that sorts results by value, with every detection above every non-detect."""
    return result.censoring != "<", math.inf if math.isnan(result.value) else result.value


@dataclass
class ScreenedProperty:
    """One property's thresholds, and a tally for each layer that has results."""

    unit: str
    thresholds: set[float] = field(default_factory=set)
    tallies: dict[Depth | None, Tally] = field(default_factory=dict)


@dataclass
class Screening:
    """All the targets' results, each compared once however many targets it counts in.

    Sites are the ledger's numbers. `untested` has the error for each target whose results could
    not be compared, and `rejected` counts the results that the lab or its validator withdrew.
    `at_other_depths` has each property's results that no target's depth takes in.
    `without_results` has the properties that have thresholds, but no result at all, and
    `not_compared` those that have none because they are `untested`.
    """

    ledger: Ledger
    rows: list[Exceedance] = field(default_factory=list)
    properties: dict[str, ScreenedProperty] = field(default_factory=dict)
    sites: set[int] = field(default_factory=set)
    sites_over: set[int] = field(default_factory=set)
    sites_unclear: set[int] = field(default_factory=set)
    untested: dict[str, SamplerError] = field(default_factory=dict)
    rejected: int = 0
    at_other_depths: dict[str, Tally] = field(default_factory=dict)
    without_results: dict[str, ScreenedProperty] = field(default_factory=dict)
    not_compared: dict[str, ScreenedProperty] = field(default_factory=dict)
    _compared: set[tuple[object, ...]] = field(default_factory=set)

    @property
    def tallies(self) -> list[Tally]:
        """The tallies of every property and layer."""
        return [tally for own in self.properties.values() for tally in own.tallies.values()]

    def add(self, target: Target, rounds: Sequence[TargetResults]) -> None:
        """Compare a target's results. Raises `InputError` if they are not in its unit."""
        for results in rounds:
            _require_the_targets_unit(target, results.unit)
        for results in rounds:
            for key, site, result in self._results_in(results):
                place = (key, result.row, result.column, target.property_name, *target.thresholds)
                if place not in self._compared:
                    self._compared.add(place)
                    self._compare(target, site, result)

    def add_without_results(self, targets: Sequence[Target]) -> None:
        """Keep the thresholds of those targets whose property has had no result compared."""
        for target in filter(is_screened, targets):
            name = target.property_name
            if name not in self.properties:
                kept = self.not_compared if target.label in self.untested else self.without_results
                own = kept.setdefault(name, ScreenedProperty(target.unit))
                own.thresholds.update(target.thresholds)

    def count_other_depths(self, targets: Sequence[Target]) -> None:
        """Count the results that lie outside every target's depth.

        They are not listed as exceedances, since a threshold may hold for one depth alone.
        """
        bags = [bag for _, bag in self.ledger.bags()]
        by_column: dict[str, list[Target]] = {}
        for target in targets:
            if is_screened(target) and target.property_name in self.properties:
                by_column.setdefault(str(target.column), []).append(target)
        for column, alike in by_column.items():
            is_taken_in = np.any([is_in_range(bags, target) for target in alike], axis=0)
            others = {id(bags[index]) for index in np.flatnonzero(~is_taken_in).tolist()}
            if others:
                with suppress(InputError):  # a fault in rows that no target asks for
                    self._count_among(others, column, alike)

    def _count_among(self, bags: set[int], column: str, alike: Sequence[Target]) -> None:
        lowest = min(alike, key=lambda target: target.thresholds[0])
        at_any_depth = lowest.model_copy(update={"depth": None})
        for results in results_as_reported(self.ledger, at_any_depth):
            for _, _, result in self._results_in(results):
                if id(result.bag) in bags and not result.is_rejected:
                    status = status_of(result, lowest.thresholds[0])
                    tally = self.at_other_depths.setdefault(column, Tally())
                    tally.add(result, [status] if status else [])

    def _results_in(self, results: TargetResults) -> Iterator[tuple[str, int, LabResult]]:
        """The results that are not blank, each with its table's key and its site."""
        for own in results.tables:
            key = own.selection.key
            sites = self.ledger.site_of_bag[key][own.selection.bags].tolist()
            for site, result, used in zip(sites, own.results, own.used.tolist(), strict=True):
                if result.censoring or result.is_rejected or not math.isnan(used):
                    yield key, site, result

    def _compare(self, target: Target, site: int, result: LabResult) -> None:
        if result.is_rejected:
            self.rejected += 1
            return
        bag = result.bag
        name = target.property_name
        unit = target.unit or result.unit
        statuses: list[Status] = []
        for threshold in target.thresholds:
            if status := status_of(result, threshold):
                statuses.append(status)
                top, bottom = bag.depth or (None, None)
                self.rows.append(
                    Exceedance(
                        site_id=self.ledger.names[site],
                        bag_id=bag.name,
                        top=top,
                        bottom=bottom,
                        property=name,
                        qualifier=result.censoring or result.qualifier,
                        value=float(f"{result.value:.12g}"),
                        threshold=threshold,
                        unit=unit,
                        status=status,
                        duplicate_of=bag.duplicate_of,
                        time=bag.time,
                        table=result.lab.name,
                        row=line_of(result),
                        sample_depth=_depth_of_a_spot_sample(result),
                    )
                )
        screened = self.properties.setdefault(name, ScreenedProperty(unit))
        screened.thresholds.update(target.thresholds)
        screened.tallies.setdefault(bag.depth, Tally()).add(result, statuses)
        self.sites.add(site)
        if "over" in statuses:
            self.sites_over.add(site)
        elif statuses:
            self.sites_unclear.add(site)


def _depth_of_a_spot_sample(result: LabResult) -> str:
    lab = result.lab
    if not lab.source.layers:
        return ""
    return depth_as_written(lab.cells, lab.source, lab.depth_columns, result.row)


def is_screened(target: Target) -> bool:
    """Whether a target has thresholds for single results. A stock's are for whole profiles."""
    return bool(target.thresholds) and not target.stock


def _require_the_targets_unit(target: Target, unit: str) -> None:
    if unit and looks_like_a_unit(target.unit) and conversion_factor(unit, target.unit) is None:
        raise NoEstimateError(
            f"the results are in {unit} and the thresholds in {target.unit}, which do not convert",
            "give the thresholds and the target's `unit` in the results' unit",
            "target.unit",
        )
