"""One target's results at one sampling time, combined into a value for each site."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import Faults, InputError
from sampler.ledger.bag_table import BagTable
from sampler.ledger.ledger import Ledger
from sampler.ledger.records import Bag, LabResult, Site
from sampler.ledger.values import profiles, stocks
from sampler.ledger.values.duplicates import DuplicatePair
from sampler.ledger.values.increments import increments_of
from sampler.ledger.values.profiles import Combine, Increment, Profile, ProfileMaker
from sampler.ledger.values.results import Selection, TargetResults, blamed_key, read_results
from sampler.ledger.values.rock import with_rock
from sampler.ledger.values.site_values import SiteValues, bounds_of
from sampler.messages import warn
from sampler.spec.depths import SLACK, Depth
from sampler.spec.target import Target
from sampler.text import listing


@dataclass(frozen=True, eq=False)
class Round:
    """One target's results at one `time`, which is empty if the tables have no times.

    `values` covers every site of the ledger. `results` are all that were read, and `profiles` hold
    those that make up each site's value. The `incomplete` profiles give no value, because they lack
    some of the target's layers.
    """

    ledger: Ledger
    target: Target
    time: str
    values: SiteValues
    results: TargetResults
    profiles: dict[int, Profile] = field(default_factory=dict)
    duplicates: list[DuplicatePair] = field(default_factory=list)
    incomplete: dict[int, Profile] = field(default_factory=dict)

    @classmethod
    def read(
        cls, ledger: Ledger, target: Target, time: str, is_one_of_many: bool = True
    ) -> "Round":
        """Read the target's results from the bags of this time, and from bags that have no time.

        A table need not have the target's column if bags are grouped, or if the target
        `is_one_of_many`.
        """
        if not ledger.tables or target.column is None:
            return cls(ledger, target, time, SiteValues.none(ledger.site_count), TargetResults([]))
        results = results_of(ledger, target, time, is_one_of_many)
        by_site: dict[int, list[Increment]] = defaultdict(list)
        for own in results.tables:
            sites = ledger.site_of_bag[own.selection.key][own.selection.bags].tolist()
            for index, increment in increments_of(own, target).items():
                by_site[sites[index]].append(increment)
        maker = ProfileMaker(are_classes=target.kind == "categorical")
        made = {site: maker.profile(ledger.names[site], own) for site, own in by_site.items()}
        maker.check_what_was_averaged()
        if target.stock:
            made = with_rock(made, ledger, target, time)
        usable, combine = (
            _usable(made, target) if ledger.are_grouped else (made, profiles.only_value)
        )
        values = _site_values(ledger, target, results, usable, combine)
        incomplete = {site: profile for site, profile in made.items() if site not in usable}
        return cls(ledger, target, time, values, results, usable, maker.duplicates, incomplete)

    @cached_property
    def rows(self) -> Array:
        """The numbers of the sites that have a value."""
        return np.flatnonzero(np.isfinite(self.values.values))

    def bags(self) -> Iterator[tuple[int, Bag]]:
        """The bags of this time, with the numbers of their sites."""
        return ((site, bag) for site, bag in self.ledger.bags() if bag.time in (self.time, ""))

    @cached_property
    def sites(self) -> dict[int, Site]:
        """The record of each site, by its number, taken from its first bag of this time."""
        sites: dict[int, Site] = {}
        for number, bag in self.bags():
            sites.setdefault(number, bag.site)
        return sites

    @cached_property
    def xy_of_sites(self) -> dict[int, list[float]]:
        """Where each site was sampled at this time."""
        positions: dict[int, list[float]] = {}
        for key, table in self.ledger.tables.items():
            sites = self.ledger.site_of_bag[key].tolist()
            for site, bag, xy in zip(sites, table.bags, table.points.xy.tolist(), strict=True):
                if bag.time in (self.time, ""):
                    positions.setdefault(site, xy)
        return positions

    @cached_property
    def linear_stocks(self) -> Array | None:
        """Each site's stock by linear interpolation, if the target uses a spline; else None."""
        stock = self.target.stock
        if stock is None or stock.basis != "mass" or stock.interpolation == "linear":
            return None
        linear = partial(stocks.stock_at_mass, stock.model_copy(update={"interpolation": "linear"}))
        return _site_values(self.ledger, self.target, self.results, self.profiles, linear).values

    @property
    def only_layer(self) -> Depth | None:
        """The depth interval that all the values share; None if it varies or is not stated."""
        layers = {each.depth for profile in self.profiles.values() for each in profile.increments}
        return layers.pop() if len(layers) == 1 else None

    def results_at(self, site: int) -> list[LabResult]:
        """The results that a site's value is made of."""
        increments = self.profiles[site].increments if site in self.profiles else []
        return [result for increment in increments for result in increment.results]


def results_of(
    ledger: Ledger, target: Target, time: str, is_one_of_many: bool = True
) -> TargetResults:
    """A round's results bag by bag, before they are gathered into each site's value."""
    tables = {key: table for key, table in ledger.tables.items() if table.times & {time, ""}}
    if ledger.are_grouped or is_one_of_many:
        tables = _with_the_property(tables, str(target.column))
    for table in () if target.path else tables.values():  # for limits, expansion has warned
        table.lab.warn_of_other_names([str(target.column)])
    return read_results(_selections(tables, target, time), target, ledger.are_grouped)


def _with_the_property(tables: dict[str, BagTable], name: str) -> dict[str, BagTable]:
    """The tables that have this property. If none has, all are kept so that each is reported."""
    faults = Faults()
    having = {}
    for key, table in tables.items():
        with faults.catch(blamed_key(key)):
            if table.lab.find(name) is not None:
                having[key] = table
    faults.raise_any()
    if having and len(having) < len(tables):
        names = listing(table.name for key, table in tables.items() if key not in having)
        warn(
            "property-not-in-table",
            f'There is no column "{name}" in {names}, so the results for that property come only '
            "from the other tables.",
        )
    return having or tables


def _selections(tables: dict[str, BagTable], target: Target, time: str) -> list[Selection]:
    """Each table's rows of this time, without those whose layers lie outside the target's."""
    faults = Faults()
    selections = []
    for key, table in tables.items():
        is_wanted = np.array([bag.time in (time, "") for bag in table.bags])
        is_wanted &= is_in_range(table.bags, target)
        with faults.catch(blamed_key(key)):
            selections.append(Selection.of(key, table, str(target.column), is_wanted))
    faults.raise_any()
    of_the_time = [bag for table in tables.values() for bag in table.bags if bag.time in (time, "")]
    if not is_in_range(of_the_time, target).any():
        depths = sorted({bag.depth for bag in of_the_time if bag.depth})
        assumed = [table.name for table in tables.values() if table.assumed_unit]
        hint = f". If those of {listing(assumed)} are not cm, add `depth_unit`" if assumed else ""
        raise InputError(
            f"no layer lies in {target.layer}; the results are of {listing(depths, 6)}{hint}",
            "target.depth",
        )
    return [selection for selection in selections if len(selection.rows)]


def is_in_range(bags: list[Bag], target: Target) -> Array:
    """Which bags overlap the target's depth range. A bag of unknown depth is included."""
    wanted = target.layer
    if wanted is None or (target.stock and target.stock.basis == "mass"):
        return np.ones(len(bags), bool)
    top, bottom = np.array([bag.depth or wanted for bag in bags]).reshape(-1, 2).T
    return np.asarray((top <= wanted.bottom - SLACK) & (bottom >= wanted.top + SLACK))


def _usable(by_site: dict[int, Profile], target: Target) -> tuple[dict[int, Profile], Combine]:
    """The profiles that can give a value, and the function that combines their layers."""
    wanted = target.layer
    if target.stock and target.stock.reference_mass:
        mass = target.stock.reference_mass
        return stocks.reaching(by_site, mass), partial(stocks.stock_at_mass, target.stock)
    if wanted is None:
        profiles.require_one_layer(by_site)
        return by_site, profiles.only_value
    combine = profiles.thickest_class if target.kind == "categorical" else profiles.weighted_mean
    if target.stock:
        combine = stocks.stock_in_range
    return profiles.covering(by_site, wanted, is_stock=bool(target.stock)), partial(combine, wanted)


def _site_values(
    ledger: Ledger,
    target: Target,
    results: TargetResults,
    usable: dict[int, Profile],
    combine: Combine,
) -> SiteValues:
    values = np.full(ledger.site_count, np.nan)
    values[list(usable)] = [
        combine(profile, [increment.value for increment in profile.increments])
        for profile in usable.values()
    ]
    bounds = np.column_stack([values, values])
    if not target.stock:
        _show_dropped_results(ledger, results, np.isnan(values), bounds)
    for site, profile in usable.items():
        increments = profile.increments
        if any(increment.low != increment.high for increment in increments):
            bounds[site, 0] = combine(profile, [increment.low for increment in increments])
            bounds[site, 1] = combine(profile, [increment.high for increment in increments])
    scale = stocks.mass_fraction_in(results.unit) if target.stock and results.tables else 1
    results_used = (each.results[0] for profile in usable.values() for each in profile.increments)
    return SiteValues(
        values=scale * values,
        bounds=scale * bounds,
        labels=results.labels,
        unit=stocks.UNIT if target.stock else results.unit,
        are_zonal=any(result.bag.site.support == "zone" for result in results_used),
    )


def _show_dropped_results(
    ledger: Ledger, results: TargetResults, has_no_value: Array, bounds: Array
) -> None:
    """Fill in `bounds` for each site whose only result is censored and was dropped."""
    sites = [ledger.site_of_bag[own.selection.key][own.selection.bags] for own in results.tables]
    counts = np.bincount(np.concatenate([np.empty(0, int), *sites]), minlength=len(bounds))
    for own, site_of_result in zip(results.tables, sites, strict=True):
        is_alone = (has_no_value & (counts == 1))[site_of_result]
        for index in np.flatnonzero(is_alone & np.isnan(own.used)).tolist():
            result = own.results[index]
            if result.censoring and not result.is_rejected:
                bounds[site_of_result[index]] = bounds_of(result)
