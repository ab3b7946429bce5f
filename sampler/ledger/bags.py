"""The bags of a campaign, and their names."""

from collections.abc import Collection, Sequence
from string import ascii_uppercase
from typing import Any, NamedTuple

from sampler.core.arrays import Rng
from sampler.ledger.names import next_names
from sampler.spec.depths import Depth, as_shown, as_written, depth_of
from sampler.spec.protocol import Protocol


class PlannedBag(NamedTuple):
    """A row of `bags.csv`. `top` and `bottom` are cm, and None if the protocol gives no depth."""

    bag_id: str
    site_id: str
    top: float | None = None
    bottom: float | None = None
    duplicate_of: str = ""


def plan_bags(
    site_ids: Sequence[str],
    protocol: Protocol,
    names_in_use: Collection[str],
    rng: Rng,
    designed_count: int | None = None,
) -> list[PlannedBag]:
    """Plan a bag for each site and depth, followed by the field duplicates.

    With several depths, S007's bags are S007-A, S007-B… from the top down. A site's duplicates are
    named as if they came from one more site, so that they are blind to the lab. Their numbers
    continue from the first `designed_count` sites, since the user has named any other sites.
    """
    layers: list[Any] = [depth_of(text) for text in protocol.depths] or [()]
    suffixes = (
        [f"-{letter}" for letter in ascii_uppercase[: len(layers)]] if len(layers) > 1 else [""]
    )
    bags = [
        PlannedBag(site + suffix, site, *layer)
        for site in site_ids
        for suffix, layer in zip(suffixes, layers, strict=True)
    ]
    if not protocol.duplicates:
        return bags
    duplicate_count = max(1, int(protocol.duplicates * len(site_ids) + 0.5))
    repeated = rng.choice(len(site_ids), duplicate_count, replace=False)
    aliases = next_names(site_ids[:designed_count], [*names_in_use, *site_ids], duplicate_count)
    for row, alias in zip(repeated, aliases, strict=True):
        site = site_ids[row]
        for suffix, layer in zip(suffixes, layers, strict=True):
            bags.append(
                PlannedBag(alias + suffix, site, *layer)._replace(duplicate_of=site + suffix)
            )
    return bags


def label_stem(bag: PlannedBag) -> str:
    """The site name that a bag's label shows. A blind duplicate shows the name of no real site."""
    if not bag.duplicate_of:
        return bag.site_id
    return bag.bag_id.removesuffix(bag.duplicate_of.removeprefix(bag.site_id))


def bags_by_site(bags: Sequence[PlannedBag]) -> dict[str, list[PlannedBag]]:
    """Each site's bags, with its duplicates last."""
    by_site: dict[str, list[PlannedBag]] = {}
    for bag in bags:
        by_site.setdefault(bag.site_id, []).append(bag)
    return by_site


def depth_text(bag: PlannedBag, written: Sequence[str]) -> str:
    """A bag's depth interval in the unit that the protocol is `written` in; empty without one."""
    if bag.top is None or bag.bottom is None:
        return ""
    for text in written:
        if abs(depth_of(text).top - bag.top) < 1e-3:
            return as_written(text)
    return Depth(bag.top, bag.bottom).as_text()


def depth_on_paper(bag: PlannedBag, written: Sequence[str]) -> str:
    """A bag's depth interval in the units that reports and field sheets use."""
    text = depth_text(bag, written)
    return as_shown(text) if text else ""
