"""Decides which bags belong to the same site.

Bags with the same site name do, by the rule in `same_site`. So do differently named bags at one
place, if they make up a profile or a time series. If such bags overlap in depth at the same time,
they are different samples that share a position.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.core.search.coincidence import place_numbers
from sampler.ledger.bag_table import BagTable
from sampler.ledger.names import without_layer
from sampler.ledger.records import Bag
from sampler.ledger.same_site import first_rows_of_sites
from sampler.messages import warn
from sampler.spec.depths import SLACK
from sampler.text import fold, listing


class Grouping(NamedTuple):
    """The site number of each bag, in order of first appearance, and the name of each site."""

    site_of_bag: Array
    names: list[str]


def a_site_for_each_bag(tables: Sequence[BagTable]) -> Grouping:
    """Make each bag a site of its own, for tables whose rows are simply points."""
    names = [bag.site.name for table in tables for bag in table.bags]
    return Grouping(np.arange(len(names)), names)


def sites_of_bags(tables: Sequence[BagTable]) -> Grouping:
    """Group the bags into sites. The tables' points must be in one CRS, in metres."""
    bags = [bag for table in tables for bag in table.bags]
    table_of_bag = [table for table in tables for _ in table.bags]
    sites: list[list[int]] = []
    sharing = []
    of_one_location = []
    for at_one_place in _by_place(tables, bags, table_of_bag):
        if len(at_one_place) == 1:
            sites.append(at_one_place)
            continue
        parts = _split(at_one_place, bags, (_profile_name, _own_name))
        sites += parts
        firsts = [bags[part[0]] for part in parts]
        if len(parts) > 1 and not all(bag.site.draw for bag in firsts):
            names = " and ".join(bag.site.name for bag in firsts[:4])
            if table_of_bag[at_one_place[0]].is_placed:
                sharing.append(names)
            elif firsts[0].location:
                of_one_location.append(names)
    if sharing:
        warn(
            "coordinates-shared",
            "These samples share their coordinates, but have different names, and so count as "
            f"different sites: {listing(sharing)}.",
            "If they are one sample, give them one name.",
        )
    if of_one_location:
        warn(
            "location-shared",
            "These samples are of one location, but have different names, and so count as "
            f"different sites: {listing(of_one_location, 6)}.",
            "If they are of different rounds or layers, name the table's `time` or `depth` column.",
            "samples.time",
        )
    sites.sort()
    site_of_bag = np.empty(len(bags), int)
    for number, members in enumerate(sites):
        for member in members:
            site_of_bag[member] = number
    return Grouping(site_of_bag, _names(sites, bags, table_of_bag))


def _own_name(bag: Bag) -> str:
    return fold(bag.site.name) if bag.site.is_named else ""


def _profile_name(bag: Bag) -> str:
    """The name of a bag's profile: its location, or else its site's name without a layer suffix."""
    if bag.location or not bag.site.is_named:
        return bag.location
    return without_layer(bag.site.name) if bag.depth else bag.site.name


def _by_place(
    tables: Sequence[BagTable], bags: list[Bag], table_of_bag: list[BagTable]
) -> list[list[int]]:
    """The indices of the bags at each place. Without coordinates, each profile is a place."""
    xy = np.vstack([table.points.xy for table in tables])
    names = [bag.site.name if bag.site.is_named else "" for bag in bags]
    anchors = first_rows_of_sites(names, xy)
    first_of_profile: dict[str, int] = {}
    for index, bag in enumerate(bags):
        if not table_of_bag[index].is_placed and (profile := fold(_profile_name(bag))):
            first = first_of_profile.setdefault(profile, index)
            anchors[index] = anchors[first if anchors[index] == index else anchors[index]]
    distinct_xy, distinct_of_bag = np.unique(xy[anchors], axis=0, return_inverse=True)
    by_place = defaultdict(list)
    for index, place in enumerate(place_numbers(distinct_xy)[distinct_of_bag.ravel()].tolist()):
        by_place[place].append(index)
    return list(by_place.values())


def _split(
    members: list[int], bags: list[Bag], keys: Sequence[Callable[[Bag], str]]
) -> list[list[int]]:
    """Divide the bags at one place into sites, by each key in turn, until none of them clash."""
    at_the_place = [bags[member] for member in members]
    if not keys or not (_hold_the_same_soil(at_the_place) or _were_drawn_apart(at_the_place)):
        return [members]
    by_key = defaultdict(list)
    for member in members:
        by_key[fold(keys[0](bags[member]))].append(member)
    return [site for part in by_key.values() for site in _split(part, bags, keys[1:])]


def _were_drawn_apart(bags: list[Bag]) -> bool:
    """Whether the bags are from different random sites, which two rounds may draw in one cell."""
    return len({_own_name(bag) for bag in bags if bag.site.draw}) > 1


def _hold_the_same_soil(bags: list[Bag]) -> bool:
    """Whether two differently named bags overlap in depth at one time."""
    by_time = defaultdict(list)
    for bag in bags:
        top, bottom = bag.depth or (-np.inf, np.inf)
        by_time[bag.time].append((top, bottom, _own_name(bag)))
    for layers in by_time.values():
        reached: dict[str, float] = {}
        for top, bottom, name in sorted(layers):
            reached = {other: end for other, end in reached.items() if end > top + SLACK}
            if reached.keys() - {name}:
                return True
            reached[name] = max(bottom, reached.get(name, bottom))
    return False


def _names(sites: list[list[int]], bags: list[Bag], table_of_bag: list[BagTable]) -> list[str]:
    """The name of each site: its first bag's, unless the table names the whole profile better."""
    profiles = [_profile_name(bags[members[0]]) for members in sites]
    sites_in_profile = Counter(profiles)
    names = []
    for members, profile in zip(sites, profiles, strict=True):
        first = bags[members[0]]
        table = table_of_bag[members[0]]
        is_of_several_names = any(bags[member].site.name != first.site.name for member in members)
        has_a_location = first.location and (table.lab.layout != "wide" or not first.site.is_named)
        is_better = has_a_location or (is_of_several_names and not table.is_placed)
        is_usable = profile and sites_in_profile[profile] == 1 and not table.lab.source.id
        names.append(profile if is_better and is_usable else first.site.name)
    return names
