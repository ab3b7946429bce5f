"""From the values of a site's layers to its one value of a target."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.messages import warn
from sampler.spec.depths import SLACK, Depth
from sampler.survey.lab.bags import BagTable
from sampler.survey.lab.pooling import time_columns
from sampler.text import count, listing

_MOST_SITES_LISTED = 30


class Reading(NamedTuple):
    """One bag's result. `soil_mass` is for stocks, in Mg/ha. `depth` is None if it is not known."""

    bags: BagTable
    row: int
    depth: Depth | None
    value: float
    soil_mass: float = np.nan

    @property
    def name(self) -> str:
        """The bag's name."""
        return self.bags.names[self.row]


class DuplicatePair(NamedTuple):
    """The results of a bag and of its blind duplicate."""

    bag: str
    duplicate: str
    value: float
    duplicate_value: float

    @property
    def difference(self) -> float:
        """The relative per cent difference, 200 |a − b| / (a + b); 0 if they are equal."""
        gap = abs(self.value - self.duplicate_value)
        return 200 * gap / (abs(self.value) + abs(self.duplicate_value)) if gap else 0.0


@dataclass(frozen=True)
class Profile:
    """A site's layers from the top down, none overlapping another."""

    site: str
    layers: list[Reading]


def profiles(
    readings: dict[int, list[Reading]], are_classes: bool
) -> tuple[dict[int, Profile], list[DuplicatePair]]:
    """Each site's layers, and the pairs of duplicates. Raises `InputError` if layers overlap.

    A duplicate checks the lab, and counts only where its original has no result.
    """
    by_site = {}
    pairs = []
    repeated = []
    for site, site_readings in readings.items():
        by_depth: dict[Depth | None, list[Reading]] = defaultdict(list)
        for reading in site_readings:
            by_depth[reading.depth].append(reading)
        first = site_readings[0]
        name = first.bags.points.ids[first.row]
        layers = []
        for alike in by_depth.values():
            duplicates = [reading for reading in alike if reading.bags.is_duplicate[reading.row]]
            originals = [reading for reading in alike if not reading.bags.is_duplicate[reading.row]]
            if originals:
                pairs += [_pair(originals[0], duplicate) for duplicate in duplicates]
            layers.append(_as_one(name, originals or duplicates, are_classes))
            if len(originals) > 1:
                repeated.append(name)
        _refuse_overlaps(name, layers)
        by_site[site] = Profile(name, sorted(layers, key=lambda layer: layer.depth or (0, 0)))
    if repeated:
        warn(
            "Results of the same site and depth are averaged. If they are of different years, "
            f"give each table its `time`: {listing(dict.fromkeys(repeated), _MOST_SITES_LISTED)}."
        )
    return by_site, pairs


def _pair(original: Reading, duplicate: Reading) -> DuplicatePair:
    return DuplicatePair(original.name, duplicate.name, original.value, duplicate.value)


def _as_one(site: str, alike: list[Reading], are_classes: bool) -> Reading:
    """Several results of one layer as their mean, unless they differ in time or in class."""
    if len(alike) == 1:
        return alike[0]
    differ_in_class = are_classes and len({reading.value for reading in alike}) > 1
    if _time_heading(alike) or differ_in_class:
        raise _overlap_error(site, alike)
    return alike[0]._replace(
        value=float(np.mean([reading.value for reading in alike])),
        soil_mass=float(np.mean([reading.soil_mass for reading in alike])),
    )


def _refuse_overlaps(site: str, layers: list[Reading]) -> None:
    for first, second in combinations(layers, 2):
        if first.depth and second.depth and first.depth.shared_with(second.depth) > SLACK:
            raise _overlap_error(site, [first, second])


def _time_heading(readings: list[Reading]) -> str | None:
    """The heading of a column of times in which these rows of one table differ, if there is one."""
    bags = readings[0].bags
    rows = [reading.row for reading in readings if reading.bags is bags]
    if any(bags.times):  # the spec has told rounds apart already
        return None
    columns = time_columns(bags.table.keep(rows))
    return bags.table.header[columns[0]] if columns else None


def _overlap_error(site: str, readings: list[Reading]) -> InputError:
    places = " and ".join(reading.bags.table.at([reading.row]) for reading in readings[:2])
    depths = " and ".join(str(reading.depth) for reading in readings[:2] if reading.depth)
    fix = "correct the depths, or choose rows with `where`"
    if heading := _time_heading(readings):
        fix = f"they differ in time, so add `time: {heading}` to that table"
    layers = f"the layers {depths}" if depths else "the results"
    return InputError(f"{places}: {layers} of {site} overlap; {fix}")


def only_layer(by_site: dict[int, Profile]) -> dict[int, float]:
    """For a target with no depth: each site's value, if none has several layers."""
    depths = {layer.depth for profile in by_site.values() for layer in profile.layers}
    known = sorted(filter(None, depths))
    if any(len(profile.layers) > 1 for profile in by_site.values()):
        example = str(known[0]).replace("–", "-").removesuffix(" cm")
        raise InputError(
            f"the results are of several layers ({listing(known, 6)}); say which to use, as in "
            f"`depth: {example}`",
            "target.depth",
        )
    if len(known) > 1:
        warn(f"Results of different layers are pooled ({listing(known, 6)}). `depth` chooses one.")
    return {site: profile.layers[0].value for site, profile in by_site.items()}


# Gives a value from layers, and the thickness of each that lies in the range.
Combine = Callable[[Sequence[Reading], Array], float]


def weighted_mean(layers: Sequence[Reading], thickness: Array) -> float:
    """Σ value × thickness / Σ thickness."""
    return float(np.average([layer.value for layer in layers], weights=thickness))


def thickest_class(layers: Sequence[Reading], thickness: Array) -> float:
    """The class that fills most of the range; on a tie, the upper one."""
    codes = np.array([layer.value for layer in layers])
    return float(max(codes, key=lambda code: thickness[codes == code].sum()))


def over_range(by_site: dict[int, Profile], wanted: Depth, combine: Combine) -> dict[int, float]:
    """The value of each site whose layers cover the range. A warning lists the others."""
    values = {}
    uncovered = []
    cut_count = 0
    for site, profile in by_site.items():
        depths = [layer.depth or wanted for layer in profile.layers]
        thickness = np.array([depth.shared_with(wanted) for depth in depths])
        if thickness.sum() < wanted.bottom - wanted.top - SLACK * len(depths):
            uncovered.append(profile.site)
            continue
        values[site] = combine(profile.layers, thickness)
        whole_thickness = sum(depth.bottom - depth.top for depth in depths)
        if whole_thickness > 1.05 * thickness.sum():
            cut_count += 1
    if uncovered:
        warn(
            f"The layers with a result leave part of {wanted} uncovered, so there is no value at "
            f"{count(len(uncovered), 'site')}: {listing(uncovered, _MOST_SITES_LISTED)}."
        )
    if cut_count:
        warn(
            f"At {count(cut_count, 'site')} a layer reaches beyond {wanted}. It is taken to be the "
            "same throughout, and counts by the part that lies within."
        )
    return values
