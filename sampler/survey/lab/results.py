"""A target's value at each site, from all the tables' bags."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import Faults, InputError, SamplerError
from sampler.files.tables.columns import without_codes
from sampler.files.tables.labels import class_codes, class_texts
from sampler.files.tables.table import label_key
from sampler.messages import warn
from sampler.spec.depths import SLACK, Depth
from sampler.spec.target import Target
from sampler.survey.lab import layers, pooling, stocks
from sampler.survey.lab.bags import BagTable, in_order_of_time
from sampler.survey.lab.layers import DuplicatePair, Reading
from sampler.survey.lab.numeric import numeric_results, warn_of_gaps
from sampler.survey.lab.sites import SiteRows, repeated_places
from sampler.text import listing, suggest


@dataclass(frozen=True)
class Results:
    """One target's value at each site, or NaN. Classes are positions in `labels`.

    They `are_zonal` if any is of a composite over a zone. With a `fault`, there are none.
    Values that are made of bags have their sites' `profiles`, whose results are in
    `unit_of_layers`.
    """

    values: Array
    labels: Sequence[str] = ()
    unit: str = ""
    time: str = ""
    are_zonal: bool = False
    duplicates: Sequence[DuplicatePair] = ()
    fault: SamplerError | None = None
    profiles: Mapping[int, layers.Profile] = field(default_factory=dict)
    unit_of_layers: str = ""


def read_results(sites: SiteRows, target: Target | None, is_one_of_many: bool = False) -> Results:
    """The target's values, in one unit. Among many targets, a table need not have its column."""
    no_values = Results(np.full(sites.count, np.nan))
    if not sites.tables or target is None or target.column is None:
        return no_values
    if sites.are_grouped or is_one_of_many:
        sites = _with_the_column(sites, target.column)
    if not sites.are_grouped:
        by_table, results = _of_each_row(sites, target)
        for key, values in by_table.items():
            no_values.values[sites.site_of_row[key]] = values
        return replace(results, values=no_values.values)
    sites, time = _at_one_time(sites, target)
    sites = _in_the_range(sites, target)
    by_table, results = _of_each_row(sites, target)
    return replace(_of_each_site(sites, by_table, target, results), time=time)


def _with_the_column(sites: SiteRows, name: str) -> SiteRows:
    """The tables that have the column. If none has, they all stay, to be blamed for it."""
    lacking = [key for key, bags in sites.tables.items() if bags.table.find(name) is None]
    if len(lacking) == len(sites.tables):
        return sites
    if lacking:
        names = listing(sites.tables[key].table.name for key in lacking)
        warn(f'There is no column "{name}" in {names}, so its results come from the other tables.')
    return sites.keep({key: np.array([], int) for key in lacking})


def times_of(sites: SiteRows, target: Target) -> list[str]:
    """The samples' times from the earliest on; or just the target's own, which must be there."""
    named = dict.fromkeys(time for bags in sites.tables.values() for time in bags.times if time)
    times = list(named) if target.time else in_order_of_time(list(named))
    if not target.time:
        return times
    matches = [time for time in times if label_key(time) == label_key(target.time)]
    if not matches:
        fix = suggest(target.time, times) if times else "give the table of samples its `time`"
        raise InputError(f'no result is of the time "{target.time}"; {fix}', "target.time")
    return matches


def rows_at(sites: SiteRows, time: str) -> SiteRows:
    """The rows of this time, and any that have none."""
    return sites.keep(
        {key: np.flatnonzero(np.isin(bags.times, [time, ""])) for key, bags in sites.tables.items()}
    )


def _at_one_time(sites: SiteRows, target: Target) -> tuple[SiteRows, str]:
    """The target's time or else the latest: its rows, and that time."""
    times = times_of(sites, target)
    if not times:
        _warn_of_pooled_campaigns(sites)
        return sites, ""
    chosen = times[-1]
    if len(times) > 1:
        warn(f"Of the times {listing(times)}, only {chosen} is used. The target's `time` chooses.")
    if timeless := [bags.table.name for bags in sites.tables.values() if not any(bags.times)]:
        warn(f"{listing(timeless)} has no `time`, and is pooled with the results of {chosen}.")
    return rows_at(sites, chosen), chosen


def _warn_of_pooled_campaigns(sites: SiteRows) -> None:
    """Two rounds of one survey belong together, but two years of a fertilised field do not."""
    joined_to = {
        bags.sheet.name for bags in sites.tables.values() if bags.sheet.name != bags.table.name
    }
    if len(joined_to) > 1:
        warn(
            f"The results of {' and of '.join(sorted(joined_to))} are pooled. If the soil may have "
            "changed between them, give each table its `time`, and only the latest is used."
        )


def _in_the_range(sites: SiteRows, target: Target) -> SiteRows:
    """Without the rows whose layers lie wholly outside the target's depth."""
    wanted = target.layer
    if wanted is None or (target.stock and target.stock.basis == "mass"):
        return sites
    rows = {}
    for key, bags in sites.tables.items():
        top, bottom = bags.depths.cm.T
        is_outside = (top > wanted.bottom - SLACK) | (bottom < wanted.top + SLACK)
        rows[key] = np.flatnonzero(~is_outside)
    kept = sites.keep(rows)
    if not kept.tables:
        depths = {Depth(*ends) for bags in sites.tables.values() for ends in bags.depths.cm}
        raise InputError(
            f"no layer lies in {wanted}; the results are of {listing(sorted(depths), 6)}",
            "target.depth",
        )
    return kept


def _of_each_row(sites: SiteRows, target: Target) -> tuple[dict[str, Array], Results]:
    """Each table's column as numbers in one unit, or as classes; and that unit, or their labels."""
    name = str(target.column)
    text_tables = [bags.table for bags in sites.tables.values()]
    faults = Faults()
    unit = ""
    with faults.catch("target.column"):
        unit = pooling.common_unit(text_tables, name, target.unit)
    faults.raise_any()
    any_states_a_unit = any(pooling.states_a_unit(table, name) for table in text_tables)
    numbers = {}
    classes = []
    for key, bags in sites.tables.items():
        table = bags.table
        with faults.catch("target.column" if key == "samples" else key):
            column = table.column(name)
            if target.kind == "categorical":
                labels = without_codes(class_texts(table, column), target.nodata)
                is_measured = np.array([bool(label) for label in labels])
                warn_of_gaps(table, column, ~is_measured)
                classes += labels
            else:
                factors = pooling.conversion_factors(table, column, unit, any_states_a_unit)
                numbers[key] = numeric_results(table, column, target, factors)
                is_measured = np.isfinite(numbers[key])
            if not sites.are_grouped:
                pooling.warn_of_mixed_rows(table, column, repeated_places(bags.points), is_measured)
    faults.raise_any()
    if target.kind == "categorical":
        codes, labels = class_codes(classes, f'Column "{name}"')
        ends = np.cumsum([len(table.rows) for table in text_tables])
        return dict(zip(sites.tables, np.split(codes, ends[:-1]), strict=True)), Results(
            codes, labels
        )
    pooling.warn_of_unlike_tables(text_tables, name, list(numbers.values()), sites.are_grouped)
    return numbers, Results(np.empty(0), unit=unit)


def _of_each_site(
    sites: SiteRows, by_table: dict[str, Array], target: Target, results: Results
) -> Results:
    """Each site's one value, from those of its bags."""
    readings: dict[int, list[Reading]] = defaultdict(list)
    for key, bags in sites.tables.items():
        for reading in _readings(bags, by_table[key], target):
            readings[int(sites.site_of_row[key][reading.row])].append(reading)
    are_classes = target.kind == "categorical"
    profiles, duplicates = layers.profiles(readings, are_classes)
    if target.stock and target.stock.reference_mass:
        by_site = stocks.at_reference_mass(profiles, target.stock.reference_mass)
    elif target.layer is None:
        by_site = layers.only_layer(profiles)
    elif target.stock:
        by_site = layers.over_range(profiles, target.layer, stocks.stock_in_range)
    else:
        combine = layers.thickest_class if are_classes else layers.weighted_mean
        by_site = layers.over_range(profiles, target.layer, combine)
    values = np.full(sites.count, np.nan)
    values[list(by_site)] = list(by_site.values())
    if target.stock:
        values *= stocks.mass_fraction_in(results.unit)
    used = [layer for site in by_site for layer in profiles[site].layers]
    return replace(
        results,
        values=values,
        unit=stocks.UNIT if target.stock else results.unit,
        are_zonal=any(layer.bags.is_zonal[layer.row] for layer in used),
        profiles=profiles,
        unit_of_layers=results.unit,
        duplicates=() if are_classes else duplicates,
    )


def _readings(bags: BagTable, values: Array, target: Target) -> list[Reading]:
    """The rows that have all that the target needs."""
    table = bags.table
    cm = bags.depths.cm
    has_value = np.isfinite(values)
    lacks_depth = np.flatnonzero(has_value & np.isnan(cm[:, 0]))
    if lacks_depth.size and (target.layer or target.stock):
        cm = _assumed_depths(bags, lacks_depth, target)
    masses = np.full(len(values), np.nan)
    if target.stock:
        masses = stocks.soil_masses(table, cm[:, 1] - cm[:, 0], target.stock)
        lacks_mass = np.flatnonzero(has_value & np.isnan(masses))
        if lacks_mass.size:
            warn(f"{table.at(lacks_mass)}: no mass of soil, so these layers give no stock.")
        has_value &= np.isfinite(masses)
    return [
        Reading(
            bags=bags,
            row=row,
            depth=None if np.isnan(cm[row, 0]) else Depth(*cm[row].tolist()),
            value=values[row],
            soil_mass=masses[row],
        )
        for row in np.flatnonzero(has_value).tolist()
    ]


def _assumed_depths(bags: BagTable, lacking_rows: Array, target: Target) -> Array:
    """The target's own depth for every row, if the table says nothing of depths at all."""
    table = bags.table
    if any(text for column in bags.depths.columns for text in table.texts(column)):
        raise InputError(
            f"{table.at(lacking_rows, bags.depths.columns[-1])}: no layer with a top above its "
            "bottom; write it as 0-10, or leave the row out with `where`",
            "target.depth",
        )
    if target.layer is None or pooling.mentions_depth(table):
        raise InputError(
            f"{table.name}: no layers are found; write them as 0-10, and name that column with "
            "`depth`, or two columns with `top` and `bottom`",
            "target.depth",
        )
    warn(f"{table.name} states no depths, so its results are taken to be of {target.layer}.")
    return np.tile(target.layer, (len(table.rows), 1))
