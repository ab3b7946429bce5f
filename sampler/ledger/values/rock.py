"""Cores that end on rock, below which there is no soil and so no stock."""

import re

from sampler.files.tables.table import bare
from sampler.ledger.bag_table import BagTable
from sampler.ledger.ledger import Ledger
from sampler.ledger.tables.depths import layer_tops
from sampler.ledger.tables.qualifiers import yes_or_no
from sampler.ledger.values.profiles import Profile
from sampler.messages import warn
from sampler.spec.depths import SLACK
from sampler.spec.target import Target
from sampler.text import count, fold, listing

_HORIZONS = re.compile(r"horizon|hzname|layer|material|litholog|texture|descript")
_ROCK = re.compile(r"[0-9]?r[0-9]?|(hard |solid )?(bed)?rock|lithic( contact)?")
_ENDS_ON_ROCK = re.compile(r"(ends?on|hit|reached)(bed)?rock|bedrock(reached|hit)?")


def with_rock(
    profiles: dict[int, Profile], ledger: Ledger, target: Target, time: str
) -> dict[int, Profile]:
    """The profiles, with the depth to rock wherever the tables or the spec give one."""
    assert target.stock is not None
    depths: dict[int, float] = {}
    for key, table in ledger.tables.items():
        for index, depth in _rock_in(table).items():
            site = int(ledger.site_of_bag[key][index])
            if table.bags[index].time in (time, ""):
                depths[site] = min(depth, depths.get(site, depth))
    if target.stock.short_cores == "rock":
        depths = _ends_of_short_cores(profiles, target) | depths
    if target.layer and target.stock.basis == "depth":
        depths = {site: cm for site, cm in depths.items() if cm < target.layer.bottom - SLACK}
    if depths:
        warn(
            "cores-end-on-rock",
            f"The core ends on rock at {count(len(depths), 'site')}, and the stock below the rock "
            f"surface is taken to be zero: {listing(ledger.names[site] for site in depths)}.",
        )
    on_rock = {
        site: profiles.get(site, Profile(ledger.names[site], []))._replace(rock_depth=depth)
        for site, depth in depths.items()
    }
    return profiles | on_rock


def _rock_in(table: BagTable) -> dict[int, float]:
    """The depth to rock by bag index: the top of an R horizon, or the end of a core marked so."""
    rows = table.points.table
    tops = layer_tops(rows, table.lab.source, table.lab.depth_columns, table.assumed_unit)
    depths = {}
    for column, heading in enumerate(map(bare, rows.header)):
        if table.lab.columns.meanings.get(column) == "ignored":
            continue
        for index, text in enumerate(rows.texts(column)):
            layer = table.bags[index].depth
            if _HORIZONS.search(heading) and _ROCK.fullmatch(fold(text)):
                top = layer.top if layer else tops[index]
                if top is not None:
                    depths[index] = top
            elif layer and _ENDS_ON_ROCK.fullmatch(heading) and yes_or_no(text):
                depths.setdefault(index, _deepest(table, index))
    return depths


def _deepest(table: BagTable, index: int) -> float:
    """The bottom of a bag's whole core, since each of its rows may be marked as ending on rock."""
    own = table.bags[index]
    core = [bag for bag in table.bags if (bag.site.name, bag.time) == (own.site.name, own.time)]
    return max(bag.depth.bottom for bag in core if bag.depth)


def _ends_of_short_cores(profiles: dict[int, Profile], target: Target) -> dict[int, float]:
    """The bottom of each core that stops above the target's depth, or else the deepest core's."""
    bottoms = {}
    for site, profile in profiles.items():
        if layers := [increment.depth for increment in profile.increments if increment.depth]:
            bottoms[site] = max(layer.bottom for layer in layers)
    full = target.layer.bottom if target.layer else max(bottoms.values(), default=0)
    return {site: bottom for site, bottom in bottoms.items() if bottom < full - SLACK}
