"""Builds each site's profile of depth increments, and combines the increments into one value."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from sampler.errors import InputError
from sampler.ledger.records import LabResult, place_of
from sampler.ledger.tables.differences import refuse_unexplained_differences, time_columns
from sampler.ledger.tables.lab_table import LabTable
from sampler.ledger.values.duplicates import DuplicatePair
from sampler.messages import warn
from sampler.spec.depths import SLACK, Depth
from sampler.text import count, listing

_MOST_SITES_LISTED = 30


class Increment(NamedTuple):
    """One depth increment of one site, from one result or the mean of several.

    `value` is the number to use. `low` and `high` are its bounds, which differ if a result is
    censored. `soil_mass` is for stocks, in Mg/ha. `depth` is None if it is not known.
    """

    results: tuple[LabResult, ...]
    depth: Depth | None
    value: float
    low: float
    high: float
    soil_mass: float


class Profile(NamedTuple):
    """A site's increments from the top down, none overlapping another; and any rock's depth."""

    site: str
    increments: list[Increment]
    rock_depth: float | None = None


class ProfileMaker:
    """Gathers each site's results by depth. A duplicate is used only if its original has none."""

    def __init__(self, are_classes: bool) -> None:
        self._are_classes = are_classes
        self.duplicates: list[DuplicatePair] = []
        self._averaged: dict[str, list[list[LabResult]]] = defaultdict(list)

    def profile(self, site: str, increments: list[Increment]) -> Profile:
        """Build a profile from increments of one result each. Overlaps raise `InputError`."""
        if len(increments) == 1:
            return Profile(site, increments)
        by_depth = defaultdict(list)
        for increment in increments:
            by_depth[increment.depth].append(increment)
        merged = [self._as_one(site, alike) for alike in by_depth.values()]
        merged.sort(key=lambda increment: increment.depth or (0, 0))
        for upper, lower in pairwise(merged):
            if upper.depth and lower.depth and upper.depth.shared_with(lower.depth) > SLACK:
                raise _overlap_error(site, [upper, lower])
        return Profile(site, merged)

    def _as_one(self, site: str, alike: list[Increment]) -> Increment:
        originals = [each for each in alike if not each.results[0].bag.duplicate_of]
        duplicates = [each for each in alike if each.results[0].bag.duplicate_of]
        if originals and not self._are_classes:
            original = originals[0].results[0]
            self.duplicates += [DuplicatePair(original, each.results[0]) for each in duplicates]
        counted = originals or duplicates
        if len(counted) == 1:
            return counted[0]
        differ_in_class = self._are_classes and len({each.value for each in counted}) > 1
        if _time_heading(counted) or differ_in_class:
            raise _overlap_error(site, counted)
        results = [each.results[0] for each in counted]
        if originals:
            self._averaged[site].append(results)
        return Increment(
            results=tuple(results),
            depth=counted[0].depth,
            value=fmean(each.value for each in counted),
            low=fmean(each.low for each in counted),
            high=fmean(each.high for each in counted),
            soil_mass=fmean(each.soil_mass for each in counted),
        )

    def check_what_was_averaged(self) -> None:
        """Warn of averaged results. Raise `InputError` if they differ in an unexplained column."""
        groups_by_column: dict[tuple[LabTable, int], list[list[int]]] = defaultdict(list)
        for results in (results for groups in self._averaged.values() for results in groups):
            for lab, column in {(result.lab, result.column) for result in results}:
                rows = [result.row for result in results if result.lab is lab]
                if len(rows) > 1:
                    groups_by_column[lab, column].append(rows)
        for (lab, column), groups in groups_by_column.items():
            refuse_unexplained_differences(lab, column, groups, are_namesakes=True)
        if self._averaged:
            warn(
                "replicate-results-averaged",
                "Results of the same site and depth are averaged: "
                f"{listing(self._averaged, _MOST_SITES_LISTED)}.",
                "If they are of different years, give each table its `time`.",
                "samples.time",
            )


def _time_heading(increments: list[Increment]) -> str | None:
    """The heading of a column of times in which these rows of one table differ, if there is one."""
    results = [result for increment in increments for result in increment.results]
    lab = results[0].lab
    if results[0].bag.time:  # the spec has told rounds apart already
        return None
    columns = time_columns(lab.cells.keep(result.row for result in results if result.lab is lab))
    columns = [column for column in columns if column not in lab.columns.all("ignored")]
    return lab.cells.header[columns[0]] if columns else None


def _overlap_error(site: str, increments: list[Increment]) -> InputError:
    places = " and ".join(place_of(increment.results[0]) for increment in increments[:2])
    depths = " and ".join(str(increment.depth) for increment in increments[:2] if increment.depth)
    fix = "correct the depths, or choose rows with `where`"
    if heading := _time_heading(increments):
        fix = f"they differ in time, so add `time: {heading}` to that table"
    layers = f"the layers {depths}" if depths else "the results"
    return InputError(f"{places}: {layers} of {site} overlap; {fix}")


# Gives a site's value from a number for each of its increments.
Combine = Callable[[Profile, Sequence[float]], float]


def require_one_layer(by_site: dict[int, Profile]) -> None:
    """Raise `InputError` if any site has several layers, as the target names no depth."""
    depths = {each.depth for profile in by_site.values() for each in profile.increments}
    known = sorted(filter(None, depths))
    if any(len(profile.increments) > 1 for profile in by_site.values()):
        example = known[0].as_text().replace("–", "-").removesuffix(" cm")
        raise InputError(
            f"the results are of several layers ({listing(known, 6)}); say which to use, as in "
            f"`depth: {example}`",
            "target.depth",
        )
    if len(known) > 1:
        warn(
            "depth-intervals-pooled",
            f"Results of different layers are pooled ({listing(known, 6)}).",
            "Set the target's `depth` to choose one.",
            "target.depth",
        )


def only_value(profile: Profile, values: Sequence[float]) -> float:
    """The value of a site that has only one layer."""
    return values[0]


def thicknesses(profile: Profile, wanted: Depth) -> list[float]:
    """The thickness of each increment that lies within the wanted range, in centimetres."""
    return [(each.depth or wanted).shared_with(wanted) for each in profile.increments]


def weighted_mean(wanted: Depth, profile: Profile, values: Sequence[float]) -> float:
    """The depth-weighted mean over the wanted range: Σ value × thickness / Σ thickness."""
    weights = thicknesses(profile, wanted)
    total = sum(value * weight for value, weight in zip(values, weights, strict=True) if weight)
    return total / sum(weights)


def thickest_class(wanted: Depth, profile: Profile, codes: Sequence[float]) -> float:
    """The class that fills most of the range; on a tie, the upper one."""
    filled: dict[float, float] = defaultdict(float)
    for code, thickness in zip(codes, thicknesses(profile, wanted), strict=True):
        filled[code] += thickness
    return max(filled, key=lambda code: filled[code])


def covering(by_site: dict[int, Profile], wanted: Depth, is_stock: bool) -> dict[int, Profile]:
    """The sites whose layers cover the range, or reach rock. A warning lists the others."""
    covered = {}
    uncovered = []
    cut_count = 0
    for site, profile in by_site.items():
        depths = [increment.depth or wanted for increment in profile.increments]
        within = sum(thicknesses(profile, wanted))
        bottom = wanted.bottom if profile.rock_depth is None else profile.rock_depth
        if within < bottom - wanted.top - SLACK * len(depths):
            uncovered.append(profile.site)
            continue
        covered[site] = profile
        if sum(depth.bottom - depth.top for depth in depths) > 1.05 * within:
            cut_count += 1
    if uncovered:
        _warn_of_uncovered(uncovered, wanted, is_stock, is_any_covered=bool(covered))
    if cut_count:
        warn(
            "layer-assumed-uniform",
            f"At {count(cut_count, 'site')} a layer reaches beyond {wanted}. The layer is assumed "
            "to be uniform, and is weighted by the thickness that lies within that range.",
        )
    return covered


def _warn_of_uncovered(
    sites: list[str], wanted: Depth, is_stock: bool, is_any_covered: bool
) -> None:
    caveat = (
        f"The layers with a result leave part of {wanted} uncovered, so there is no value at "
        f"{count(len(sites), 'site')}: {listing(sites, _MOST_SITES_LISTED)}."
    )
    advice = key = ""
    if is_stock:
        caveat += " If those cores end on rock, leaving them out makes the mean stock too high."
        advice = "In that case, add `short_cores: rock` to the stock."
        key = "target.stock.short_cores"
    elif not is_any_covered:
        advice = "If each sample stands for the whole range, give its table `layers`."
        key = "samples.layers"
    warn("depth-range-not-covered", caveat, advice, key)
