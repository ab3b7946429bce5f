"""The ledger: all of a campaign's tables, with their bags gathered into sites."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sampler.core.arrays import Array
from sampler.ledger.bag_table import BagTable
from sampler.ledger.grouping import a_site_for_each_bag, sites_of_bags
from sampler.ledger.loading import VALIDATION_KEY
from sampler.ledger.records import Bag
from sampler.ledger.run import StoredRun


@dataclass(frozen=True, eq=False)
class Ledger:
    """The `tables` under their keys in the spec, and the site number of each of their bags.

    Sites are numbered in order of first appearance, with any validation points last. Unless bags
    `are_grouped`, each is a site of its own. `runs` are the stored runs that the tables may belong
    to.
    """

    tables: dict[str, BagTable]
    site_of_bag: dict[str, Array]
    names: list[str]
    are_grouped: bool
    runs: list[StoredRun] = field(default_factory=list)

    @classmethod
    def of(
        cls, tables: dict[str, BagTable], are_grouped: bool, runs: list[StoredRun] | None = None
    ) -> "Ledger":
        """Build a ledger. If bags are to be grouped, their points must be in one CRS, in metres."""
        site_of_bag: dict[str, Array] = {}
        names: list[str] = []
        pooled = [key for key in tables if key != VALIDATION_KEY]
        apart = [key for key in tables if key == VALIDATION_KEY]
        for keys in filter(None, (pooled, apart)):
            group = sites_of_bags if are_grouped else a_site_for_each_bag
            grouping = group([tables[key] for key in keys])
            ends = np.cumsum([len(tables[key].bags) for key in keys])
            by_table = np.split(len(names) + grouping.site_of_bag, ends[:-1])
            site_of_bag |= dict(zip(keys, by_table, strict=True))
            names += grouping.names
        return cls(tables, site_of_bag, names, are_grouped, runs or [])

    def grouped(self) -> "Ledger":
        """The ledger with its bags grouped into sites, as an estimate needs."""
        return self if self.are_grouped else Ledger.of(self.tables, True, self.runs)

    @property
    def site_count(self) -> int:
        """The number of sites, including validation points."""
        return len(self.names)

    @cached_property
    def xy(self) -> Array:
        """Each site's position, which is that of its first bag."""
        xy = np.vstack([np.empty((0, 2)), *(table.points.xy for table in self.tables.values())])
        sites = np.concatenate([np.empty(0, int), *self.site_of_bag.values()])
        return np.asarray(xy[np.unique(sites, return_index=True)[1]])

    def bags(self) -> Iterator[tuple[int, Bag]]:
        """Every bag, with the number of its site."""
        for key, table in self.tables.items():
            yield from zip(self.site_of_bag[key].tolist(), table.bags, strict=True)

    @property
    def is_validation(self) -> Array:
        """Which sites are the map's validation points."""
        return np.isin(np.arange(self.site_count), self.site_of_bag.get(VALIDATION_KEY, []))

    @property
    def is_zonal(self) -> Array:
        """Which sites are composites over zones."""
        sites = [site for site, bag in self.bags() if bag.site.support == "zone"]
        return np.isin(np.arange(self.site_count), sites)

    @property
    def names_in_use(self) -> set[str]:
        """The names that a new site must not take: those of sites and bags, and reserved names."""
        names = {name for _, bag in self.bags() for name in (bag.name, bag.site.name)}
        return names.union(*(table.reserved_names for table in self.tables.values()))
