"""A run as it was written: `run.json` and `sites.csv`. Field work starts from these."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pyproj import CRS

from sampler.core.arrays import Array
from sampler.errors import InputError, argument
from sampler.files.coordinates.crs import WGS84, reproject
from sampler.files.tables.table import TextTable
from sampler.files.tables.table_files import read_bytes, read_table
from sampler.ledger.bags import PlannedBag, label_stem
from sampler.ledger.design import SamplingDesign, Stratum, strata_from_weights
from sampler.ledger.names import site_number
from sampler.ledger.run_record import FORMAT, ProtocolRecord, RunRecord
from sampler.ledger.sheet.headings import PRIORITY, ROLE
from sampler.messages import muted
from sampler.spec.designs import DesignOptions
from sampler.spec.inputs import Vector
from sampler.spec.rules import design_options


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
        """The numbers of a required column, with NaN for an empty cell."""
        return self.table.numbers(self.table.column(name))


@dataclass(frozen=True)
class StoredRun:
    """The run in `folder`. `record` is its `run.json`, from which `design` and `crs` come."""

    folder: Path
    record: RunRecord
    design: DesignOptions
    crs: CRS
    sites: SiteTable
    reserves: SiteTable | None

    def lonlat(self, xy: Array) -> Array:
        """Convert points from the run's CRS to WGS 84 degrees, as (n, 2) even for one point."""
        return reproject(xy, self.crs, WGS84)

    def xy(self, lonlat: Array) -> Array:
        """Convert points from WGS 84 degrees to the run's CRS, as (n, 2) even for one point."""
        return reproject(lonlat, WGS84, self.crs)

    @property
    def is_farm(self) -> bool:
        """Whether the run has fields. Without them, a column called `field` is a covariate."""
        return self.record.fields is not None

    @property
    def lists_bags(self) -> bool:
        """Whether the run has a `bags.csv`."""
        return self.record.protocol is not None

    @property
    def is_zonal(self) -> bool:
        """Whether each site that the method chose is a composite over a zone."""
        composite = self.protocol.composite
        return bool(composite and composite.over)

    @property
    def protocol(self) -> ProtocolRecord:
        """The run's protocol, or an empty one if it has none."""
        return self.record.protocol or ProtocolRecord()

    @property
    def fields(self) -> list[str] | None:
        """On a farm, the field of each site."""
        return self.sites.texts("field") if self.is_farm else None

    @property
    def designed_count(self) -> int:
        """How many sites the method chose. They come first, before any chosen by judgement."""
        return len(self.sites.ids) - self.record.judgement_sites

    def is_by_judgement(self, row: int) -> bool:
        """Whether the site in this row was chosen by judgement."""
        return row >= self.designed_count

    def is_a_zone(self, row: int) -> bool:
        """Whether the site in this row is a composite over a zone, and so lies at no one point."""
        return self.is_zonal and not self.is_by_judgement(row)

    @cached_property
    def priorities(self) -> dict[int, int]:
        """The priority of each site that has one, by its row.

        If the method does not rank its sites, their priorities are in a column that older runs
        lack.
        """
        if len(self.record.fields or ()) > 1 or self.protocol.zones:
            return {}
        if self.design.is_ranked:
            return {row: row + 1 for row in range(self.designed_count)}
        is_renamed = f"{PRIORITY}_covariate" in self.sites.table.header
        if PRIORITY in self.record.covariates and not is_renamed:  # the column is the user's own
            return {}
        texts = self.sites.texts(PRIORITY) or []
        return {row: int(text) for row, text in enumerate(texts) if text.isdecimal()}

    def last_label(self) -> str:
        """The last site name on a bag's label. A later round numbers its sites on from it."""
        bags = self.bags()
        own_names = {
            name
            for name in self.sites.ids[self.designed_count :]
            if site_number(name, self.design.prefix) is None
        }
        return next(name for name in map(label_stem, bags[::-1]) if name not in own_names)

    @cached_property
    def strata(self) -> list[Stratum]:
        """The stratum of each designed site. Sizes are 0 unless the run is a probability sample."""
        designed = slice(self.designed_count)
        weights = [0.0] * self.designed_count
        if self.design.is_probability_design and self.sites.texts("weight"):
            weights = self.sites.numbers("weight")[designed].tolist()
        labels = self.sites.texts("stratum")
        fields = self.fields
        return strata_from_weights(
            weights, labels and labels[designed], fields and fields[designed]
        )

    def has_the_ground_of(self, other: "StoredRun") -> bool:
        """Whether both runs had areas of the same number of cells, and the same access rules."""
        records = (self.record, other.record)
        access = [record.spec.get("access") for record in records]
        return records[0].area.cells == records[1].area.cells and access[0] == access[1]

    @cached_property
    def sampling_design(self) -> SamplingDesign | None:
        """How the sites were drawn, if they are a probability sample."""
        record = self.record
        if not self.design.is_probability_design:
            return None
        if self.design.is_revisit:
            # It keeps the earlier number of sites, so that those it left out count as missing.
            return record.drawn_as and replace(record.drawn_as, run=record.sites_fingerprint)
        represented = round(self.sites.numbers("weight")[: self.designed_count].sum())
        return SamplingDesign(
            method=self.design.method,
            run=record.sites_fingerprint,
            sites=record.sites - record.judgement_sites,
            area=record.area.cells,
            represented=0 if record.weights_are_lost else represented,
            is_list=record.area.cell_size is None,
            min_distance=self.design.min_distance,
            is_packed=record.packed,
            spread=self.design.spread_over(record.covariates),
            is_by_field=self.is_farm,
        )

    @cached_property
    def inherited(self) -> dict[str, list[str]]:
        """The columns of `sites.csv` that a stand-in takes over from its site, as printed."""
        names = ["field", "stratum", "weight"] if self.is_farm else ["stratum", "weight"]
        if self.record.judgement_sites:
            names.append(ROLE)
        columns = {name: self.sites.texts(name) for name in names}
        return {name: texts for name, texts in columns.items() if texts}

    def bags(self) -> list[PlannedBag]:
        """The rows of `bags.csv`. In a run without one, each site is one bag."""
        if not self.lists_bags:
            return [PlannedBag(name, name) for name in self.sites.ids]
        table = _read_table(self.folder / "bags.csv")
        names, sites, originals = (
            map(str, table.texts(table.column(name)))
            for name in ("bag_id", "site_id", "duplicate_of")
        )
        tops, bottoms = (
            [None if np.isnan(cm) else cm for cm in table.numbers(table.column(name)).tolist()]
            for name in ("top", "bottom")
        )
        bags = [
            PlannedBag(*row) for row in zip(names, sites, tops, bottoms, originals, strict=True)
        ]
        if {bag.site_id for bag in bags} != set(self.sites.ids):
            raise InputError(
                f"{table.name} no longer lists the sites of the run; restore it, or do `sampler "
                "run` again"
            )
        return bags

    def route(self) -> SiteTable:
        """The rows of `route.csv`."""
        return _read_site_table(self.folder / "route.csv")

    def cores(self) -> SiteTable:
        """The rows of `cores.csv`; an empty table for a run without composite samples."""
        if self.protocol.cores:
            return _read_site_table(self.folder / "cores.csv")
        return SiteTable(TextTable("cores.csv", [], [], []), [], np.empty((0, 2)))

    def shapes(self, layer: Literal["fields", "zones"]) -> list[Any]:
        """The polygons of that layer of `sites.gpkg`, if the run has any and the file is there."""
        has_any = self.is_farm if layer == "fields" else self.protocol.zones
        if not (has_any and (self.folder / "sites.gpkg").exists()):
            return []
        from sampler.files.vectors.vector_files import read_vector

        with muted():  # the run has already warned of its datum
            return list(read_vector(self.folder, Vector(path="sites.gpkg", layer=layer)).shapes)


def has_run(folder: Path) -> bool:
    """Whether the folder has a `run.json`, sound or not."""
    return (folder / "run.json").exists()


def read_run(folder: Path) -> StoredRun:
    """Read a stored run. Raises `InputError` if it is missing, damaged, or in a newer format."""
    path = folder / "run.json"
    if not path.exists():
        raise InputError(
            f"there is no run in {folder}; do `sampler run` first, or name its folder with "
            f"{argument('out')}"
        )
    try:
        data = json.loads(read_bytes(path, str(path)))
        if data["format"] > FORMAT:
            raise InputError(
                f"{path} was written by a newer sampler (format {data['format']}); upgrade"
            )
        record = RunRecord.model_validate(data)
        design = design_options(record.spec["design"])
        crs = CRS.from_user_input(record.crs)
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
