"""A run as it was written: `run.json` and `sites.csv`. Field work starts from these."""

import json
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pyproj import CRS

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.field.protocol.bags import Bag
from sampler.field.routes.itinerary import Itinerary
from sampler.files.coordinates.crs import WGS84, reproject
from sampler.files.tables.table import TextTable
from sampler.files.tables.table_files import read_bytes, read_table
from sampler.messages import muted
from sampler.spec.designs import DesignOptions
from sampler.spec.inputs import Vector
from sampler.spec.rules import design_options

FORMAT = 1  # of `run.json` and the tables beside it
_REQUIRED_KEYS = {"inputs", "overrides", "area", "spacing", "fingerprint"}


@dataclass(frozen=True)
class SiteTable:
    """The rows of `sites.csv`, `reserves.csv` or `route.csv`. `xy` is (n, 2), in metres."""

    table: TextTable
    ids: list[str]
    xy: Array

    def texts(self, name: str) -> list[str] | None:
        """The column with exactly this heading, or None if there is none."""
        if name not in self.table.header:
            return None
        return self.table.texts(self.table.header.index(name))

    def numbers(self, name: str) -> Array:
        """A column that must be there, with NaN for an empty cell."""
        return self.table.numbers(self.table.column(name))


@dataclass(frozen=True)
class StoredRun:
    """The run in `folder`. `record` is its `run.json`, from which `design` and `crs` come."""

    folder: Path
    record: dict[str, Any]
    design: DesignOptions
    crs: CRS
    sites: SiteTable
    reserves: SiteTable | None

    def lonlat(self, xy: Array) -> Array:
        """Points in the run's CRS as WGS 84 degrees: (n, 2), even for a single point."""
        return reproject(xy, self.crs, WGS84)

    def xy(self, lonlat: Array) -> Array:
        """Points in WGS 84 degrees in the run's CRS: (n, 2), even for a single point."""
        return reproject(lonlat, WGS84, self.crs)

    @property
    def is_farm(self) -> bool:
        """Whether it has fields. Without them, a column called `field` would be a covariate."""
        return "fields" in self.record

    @property
    def lists_bags(self) -> bool:
        """Whether it has a `bags.csv`."""
        return "protocol" in self.record

    @property
    def is_zonal(self) -> bool:
        """Whether each site is a composite over a zone."""
        composite = self.record.get("protocol", {}).get("composite") or {}
        return bool(composite.get("over"))

    @cached_property
    def inherited(self) -> dict[str, list[str]]:
        """The columns of `sites.csv` that a stand-in takes over from its site."""
        names = ["field", "stratum", "weight"] if self.is_farm else ["stratum", "weight"]
        columns = {name: self.sites.texts(name) for name in names}
        return {name: texts for name, texts in columns.items() if texts}

    def bags(self) -> list[Bag]:
        """The rows of `bags.csv`. In a run without one, each site is one bag."""
        if not self.lists_bags:
            return [Bag(name, name) for name in self.sites.ids]
        table = _read_table(self.folder / "bags.csv")
        names, sites, originals = (
            map(str, table.texts(table.column(name)))
            for name in ("bag_id", "site_id", "duplicate_of")
        )
        tops, bottoms = (
            [None if np.isnan(cm) else cm for cm in table.numbers(table.column(name)).tolist()]
            for name in ("top", "bottom")
        )
        bags = [Bag(*row) for row in zip(names, sites, tops, bottoms, originals, strict=True)]
        if {bag.site_id for bag in bags} != set(self.sites.ids):
            raise InputError(
                f"{table.name} no longer lists the sites of the run; restore it, or do `sampler "
                "run` again"
            )
        return bags

    def route(self) -> SiteTable:
        """The rows of `route.csv`."""
        return _read_site_table(self.folder / "route.csv")

    def itinerary(self) -> Itinerary:
        """The stored route; or the sites by priority, if `route.csv` is gone or no longer fits."""
        row_of = {name: row for row, name in enumerate(self.sites.ids)}
        route = self.route() if (self.folder / "route.csv").exists() else None
        if route is None or sorted(route.ids) != sorted(row_of):
            return Itinerary(np.arange(len(row_of)), np.ones(len(row_of), int))
        order = np.array([row_of[name] for name in route.ids])
        days = route.numbers("day").astype(int)
        if route.texts("day_hours") is None:
            return Itinerary(order, days)
        base = self.record.get("base")
        return Itinerary(
            order,
            days,
            teams=route.numbers("team").astype(int),
            km=route.numbers("day_km"),
            hours=route.numbers("day_hours"),
            base=np.array(base) if base else None,
        )

    def cores(self) -> SiteTable:
        """The rows of `cores.csv`, of which a run without composites has none."""
        if self.record.get("protocol", {}).get("cores"):
            return _read_site_table(self.folder / "cores.csv")
        return SiteTable(TextTable("cores.csv", [], [], []), [], np.empty((0, 2)))

    def shapes(self, layer: Literal["fields", "zones"]) -> list[Any]:
        """The polygons of that layer of `sites.gpkg`, if the run has any and the file is there."""
        has_any = self.is_farm if layer == "fields" else self.record.get("protocol", {}).get(layer)
        if not (has_any and (self.folder / "sites.gpkg").exists()):
            return []
        from sampler.files.vectors.vector_files import read_vector

        with muted():  # the run has spoken of its datum
            return list(read_vector(self.folder, Vector(path="sites.gpkg", layer=layer)).shapes)


def sites_part(fingerprint: str) -> str:
    """A fingerprint without its digest of the reserves and the route, which older ones lack.

    >>> sites_part("run-ccba83c9-0a1b2c"), sites_part("run-ccba83c9")
    ('run-ccba83c9', 'run-ccba83c9')
    """
    return "-".join(fingerprint.split("-")[:2])


def reserve_name(site_id: str, rank: int) -> str:
    """S007-R1, for the first reserve of S007."""
    return f"{site_id}-R{rank}"


def designed_name(name: str) -> str:
    """S007, for S007 and for its reserves and substitutes, such as S007-R1, S007-K1 and S007-1."""
    return re.sub(r"-[RK]?[0-9]+$", "", name)


def has_run(folder: Path) -> bool:
    """Whether the folder has a `run.json`, sound or not."""
    return (folder / "run.json").exists()


def read_run(folder: Path) -> StoredRun:
    """Raises `InputError` if the run is missing, damaged, or in a newer format."""
    path = folder / "run.json"
    if not path.exists():
        raise InputError(
            f"there is no run in {folder}; do `sampler run` first, or name its folder with --out"
        )
    try:
        record = json.loads(read_bytes(path, str(path)))
        if record["format"] > FORMAT:
            raise InputError(
                f"{path} was written by a newer sampler (format {record['format']}); upgrade"
            )
        design = design_options(record["spec"]["design"])
        crs = CRS.from_user_input(record["crs"])
        if _REQUIRED_KEYS - record.keys():
            raise KeyError
    except (ValueError, KeyError, TypeError, RuntimeError):
        raise InputError(f"{path} is damaged; restore it, or do `sampler run` again") from None
    # The file keeps the printed reserves, even if the spec now asks for none.
    reserves_path = folder / "reserves.csv"
    has_reserves = design.reserves > 0 or reserves_path.exists()
    reserves = _read_site_table(reserves_path) if has_reserves else None
    sites = _read_site_table(folder / "sites.csv")
    return StoredRun(
        folder=folder, record=record, design=design, crs=crs, sites=sites, reserves=reserves
    )


def _read_table(path: Path) -> TextTable:
    if not path.exists():
        raise InputError(f"{path} is missing; restore it, or do `sampler run` again")
    return read_table(path, str(path), lambda row: "site_id" in row)


def _read_site_table(path: Path) -> SiteTable:
    table = _read_table(path).with_decimal_of("lat")
    xy = np.column_stack([table.numbers(table.column(axis)) for axis in ("x", "y")])
    unplaced_rows = np.flatnonzero(np.isnan(xy).any(axis=1))
    if unplaced_rows.size:
        raise InputError(
            f"{table.at(unplaced_rows)}: no coordinates; restore the file, or do `sampler run` "
            "again"
        )
    ids = [str(name) for name in table.texts(table.column("site_id"))]
    return SiteTable(table, ids, xy)
