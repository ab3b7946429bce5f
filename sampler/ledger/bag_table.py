"""A lab's table as bags, each with its site and its position."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from sampler.core.arrays import Array
from sampler.files.tables.points import PointTable, name_by_line, with_coordinates
from sampler.ledger.design import DesignNotes
from sampler.ledger.records import Bag, Role, Site
from sampler.ledger.roles import says_judgement
from sampler.ledger.sheet.headings import ROLE
from sampler.ledger.sheet.reading import is_a_sheet, read_sheet
from sampler.ledger.tables.entries import Entries, name_column_of, with_originals
from sampler.ledger.tables.headings import names_samples
from sampler.ledger.tables.lab_table import LabTable
from sampler.text import fold


@dataclass(frozen=True, eq=False)
class BagTable:
    """The `bags` of a table, and the bag that each of the lab's rows belongs to.

    `points` has each bag's first row and its position. Unless the table `is_placed`, the positions
    are made up, and only bags of the same name share one. The table `is_by_bag` if several bags may
    be from one site. Its depths may be in an `assumed_unit`. `joined_to` is the title of the
    campaign or table that supplied its sites. `reserved_names` are the names of planned sites that
    may never have been collected, and that a new site must not take.
    """

    lab: LabTable
    bags: list[Bag]
    bag_of_row: Array
    points: PointTable
    is_by_bag: bool
    is_placed: bool = True
    assumed_unit: str = ""
    joined_to: str = ""
    reserved_names: Iterable[str] = ()
    notes: DesignNotes = field(default_factory=DesignNotes)

    @classmethod
    def standing_alone(cls, lab: LabTable, wanted_depths: list[str]) -> "BagTable":
        """Build the bags of a table that needs no join. It may be one of sampler's lab sheets."""
        if is_a_sheet(lab.cells):
            return cls._from_sheet(Entries.of(lab, name_column_of(lab)), wanted_depths)
        entries, originals = with_originals(Entries.of(lab, name_column_of(lab)))
        # A duplicate comes from the place and the depth of its original.
        sources = [originals.get(entry, entry) for entry in range(len(entries.times))]
        points = _points(entries, sources)
        depths = entries.depths.fitted_to(wanted_depths)
        layers = depths.layers()
        names = _bag_names(entries, points)
        locations = entries.texts(lab.columns.first("site"))
        nameless = set(points.nameless_rows())
        bags = [
            Bag(
                name=names[entry],
                site=Site(points.ids[entry], is_named=entry not in nameless),
                time=entries.times[entry],
                depth=layers[source],
                duplicate_of=names[source] if entry in originals else "",
                location=locations[source],
            )
            for entry, source in enumerate(sources)
        ]
        source = lab.source
        is_stated = any((source.top, source.depth, source.time))
        return cls(
            lab=entries.lab,
            bags=bags,
            bag_of_row=entries.entry_of_row,
            points=points,
            is_by_bag=is_stated or bool(originals) or lab.layout != "wide",
            is_placed=lab.has_positions,
            assumed_unit=depths.assumed_unit,
        )

    @classmethod
    def _from_sheet(cls, entries: Entries, wanted_depths: list[str]) -> "BagTable":
        """Build the bags of one of sampler's lab sheets. One that lists bags has depths in cm."""
        lab = entries.lab
        points = _points(entries, list(range(len(entries.times))))
        content = read_sheet(points)
        depths = entries.depths
        if not content.lists_bags:
            depths = depths.fitted_to(wanted_depths)
        facts = zip(content.bags, entries.times, depths.layers(), strict=True)
        source = lab.source
        is_stated = any((source.top, source.depth, source.time))
        has_our_depths = content.lists_bags and "bottom" in lab.cells.header
        return cls(
            lab=lab,
            bags=[bag._replace(time=time, depth=depth) for bag, time, depth in facts],
            bag_of_row=entries.entry_of_row,
            points=points,
            is_by_bag=is_stated or content.lists_bags or lab.layout != "wide",
            is_placed=lab.has_positions,
            assumed_unit="" if has_our_depths else depths.assumed_unit,
            reserved_names=content.last_sites,
            notes=content.notes,
        )

    @property
    def name(self) -> str:
        """The name of the file, with its sheet if the spec names one."""
        return self.lab.name

    @property
    def times(self) -> set[str]:
        """The sampling times of the bags. A table without times has only the empty string."""
        return {bag.time for bag in self.bags}

    def with_role(self, role: Role) -> "BagTable":
        """A copy in which every site has this role from the spec, and no draw."""
        sites = (bag.site._replace(role=role, draw=None) for bag in self.bags)
        bags = [bag._replace(site=site) for bag, site in zip(self.bags, sites, strict=True)]
        return replace(self, bags=bags, notes=DesignNotes())

    def with_stated_roles(self) -> "BagTable":
        """A copy with the judgement sites that a `role` column, here or in the positions, marks."""
        first_rows = self.points.table
        column = first_rows.find(ROLE)
        is_read = column is not None and column not in self.lab.columns.all("ignored")
        texts = (
            first_rows.texts(column) if column is not None and is_read else [""] * len(self.bags)
        )
        attributes = list(self.bags[0].site.attributes or ()) if self.bags else []
        attribute = next((name for name in attributes if fold(name) == ROLE), "")
        if not (is_read or attribute):
            return self
        bags = [
            bag._replace(site=bag.site._replace(role="judgement", draw=None))
            if says_judgement(text or (bag.site.attributes or {}).get(attribute, ""))
            else bag
            for bag, text in zip(self.bags, texts, strict=True)
        ]
        return replace(self, bags=bags)

    def moved_to(self, points: PointTable) -> "BagTable":
        """A copy with these points, which are the same positions in another CRS."""
        return replace(self, points=points)


def _points(entries: Entries, sources: list[int]) -> PointTable:
    """The name and position of each entry, taken from its source: itself, or its original."""
    lab = entries.lab
    table = entries.table.keep(sources)
    names = entries.names
    ids = [names[source] or name_by_line(entries.table.lines[source]) for source in sources]
    if lab.geometry:
        xy = np.array([lab.geometry.xy_by_line[line] for line in table.lines])
        return PointTable(table, ids, xy, lab.geometry.crs)
    if lab.has_positions:
        return replace(with_coordinates(table, lab.source), ids=ids)
    # Unnamed rows are keyed by their table, so that "row 2" of two tables is not one site.
    keys = [fold(names[source]) or f"{table.name} {source}" for source in sources]
    x = [1000.0 * int(hashlib.sha256(key.encode()).hexdigest()[:10], 16) for key in keys]
    return PointTable(table, ids, np.column_stack([x, np.zeros(len(x))]), None)


def _bag_names(entries: Entries, points: PointTable) -> list[str]:
    """The name of each bag. A table keyed by site may name its samples in another column."""
    header = entries.table.header
    columns = [entries.name_column, *entries.lab.columns.all("name")]
    of_samples = [
        column for column in columns if column is not None and names_samples(header[column])
    ]
    names = (
        entries.texts(of_samples[0]) if of_samples and not entries.lab.source.id else entries.names
    )
    return [str(name) or site for name, site in zip(names, points.ids, strict=True)]
