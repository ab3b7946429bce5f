"""The sites and bags of a lab sheet that has come back, with the design that it carries."""

from contextlib import suppress
from itertools import compress
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.tables.points import PointTable
from sampler.files.tables.table import TextTable
from sampler.ledger.design import DesignNotes, Draw, SamplingDesign, Stratum, strata_from_weights
from sampler.ledger.names import SiteName, prefix_of
from sampler.ledger.records import Bag, Site
from sampler.ledger.roles import says_judgement
from sampler.ledger.sheet.headings import (
    BAG_ID,
    DESIGN_COLUMN,
    DUPLICATE_OF,
    LAST_SITE,
    PLANNED,
    ROLE,
    SIZE_COLUMN,
    SUPPORT,
    ZONE_SUPPORT,
)
from sampler.notices import Notice
from sampler.text import fold, listing

NEW_SHEET = (
    "`sampler status` on that round's spec writes a sheet that records the design; copy the "
    "results there."
)
_WEIGHT_TOLERANCE = 0.05  # relative, since a spreadsheet may have rounded the weights


class SheetContent(NamedTuple):
    """What a lab sheet holds. There is a bag for each row, still without its time and depth."""

    bags: list[Bag]
    lists_bags: bool
    last_sites: set[str]
    notes: DesignNotes


def is_a_sheet(table: TextTable) -> bool:
    """Whether sampler wrote this table. In any other, `weight` may be a soil's mass."""
    header = set(table.header)
    has_our_columns = table.find(DESIGN_COLUMN) is not None or table.find(LAST_SITE) is not None
    return has_our_columns or {"site_id", BAG_ID} <= header or _is_an_older_sheet(table)


def _is_an_older_sheet(table: TextTable) -> bool:
    header = set(table.header)
    return {"site_id", "order", "weight"} <= header and DESIGN_COLUMN not in header


def read_sheet(points: PointTable) -> SheetContent:
    """Read a lab sheet's bags. A damaged design is noted, and its rows get no draw."""
    table = points.table
    notes = DesignNotes()
    draws = _draws_by_weight(points, notes) if _is_an_older_sheet(table) else _draws(points, notes)
    lists_bags = {"site_id", BAG_ID} <= set(table.header)
    nothing = [""] * len(table.rows)
    names = _texts(table, BAG_ID) if lists_bags else points.ids
    originals = _texts(table, DUPLICATE_OF) if lists_bags else nothing
    supports = _texts(table, SUPPORT) if lists_bags else nothing
    planned = _planned_positions(table)
    positions = _texts(table, "position") if planned else nothing
    bags = []
    for row, name in enumerate(points.ids):
        site = Site(
            name=name,
            role="drawn" if row in draws else "unknown",
            draw=draws.get(row),
            support="zone" if supports[row] == ZONE_SUPPORT else "point",
            planned=planned.get(row),
            position=positions[row],
        )
        bags.append(Bag(names[row], site, duplicate_of=originals[row]))
    return SheetContent(bags, lists_bags, set(_texts(table, LAST_SITE)) - {""}, notes)


def _texts(table: TextTable, name: str) -> list[str]:
    """A column, or blanks if the table lacks it."""
    column = table.find(name)
    return [""] * len(table.rows) if column is None else table.texts(column)


def _planned_positions(table: TextTable) -> dict[int, tuple[float, float]]:
    with suppress(InputError):  # they are only for the record
        lons, lats = (table.numbers(table.column(name)).tolist() for name in PLANNED)
        return dict(enumerate(zip(lons, lats, strict=True)))
    return {}


def _draws(points: PointTable, notes: DesignNotes) -> dict[int, Draw]:
    """Each row's draw, for every design that the rows name."""
    design_texts = np.array(_texts(points.table, DESIGN_COLUMN), dtype=object)
    draws: dict[int, Draw] = {}
    for design_text in dict.fromkeys(design_texts):
        if "run=" not in design_text:
            continue
        rows = np.flatnonzero(design_texts == design_text)
        try:
            design = SamplingDesign.from_text(design_text)
            of_the_design = _draws_of_one_design(points.keep(rows), design, notes)
        except (InputError, ValueError):
            fault = _no_mean(
                "design-record-damaged",
                f"the record of the sampling design is damaged or gone in {points.table.at(rows)}",
                f"The columns order, {SIZE_COLUMN} and {DESIGN_COLUMN} hold that record. Copy the "
                "results into a new sheet from `sampler status`.",
            )
            notes.faults.append(fault)
        else:
            draws |= {int(rows[index]): draw for index, draw in of_the_design.items()}
    return draws


def _no_mean(code: str, reason: str, advice: str) -> Notice:
    return Notice(code, f"There is no design-based mean: {reason}.", advice=advice)


def _draws_of_one_design(
    points: PointTable, design: SamplingDesign, notes: DesignNotes
) -> dict[int, Draw]:
    """The draw of each row that the design drew. Raises `ValueError` if the rows are damaged."""
    table = points.table
    orders = table.numbers(table.column("order"))
    sizes = table.numbers(table.column(SIZE_COLUMN))
    if not np.isfinite(orders).all():
        raise ValueError("a row has no order")
    _check_weights(table, sizes)
    is_drawn = _are_the_designed_sites(design, points.ids, orders, _texts(table, LAST_SITE)[0])
    if added := list(dict.fromkeys(compress(points.ids, ~is_drawn))):
        doubt = (
            f"The mean leaves out {listing(added)}, added to the sheet but not part of the "
            "probability sample."
        )
        notes.doubts.setdefault(design.run, []).append(doubt)
    fields = _texts(table, "field") if design.is_by_field else [""] * len(orders)
    labels = _texts(table, "stratum")
    return {
        row: Draw(design, int(orders[row]), Stratum(fields[row], labels[row], float(sizes[row])))
        for row in np.flatnonzero(is_drawn).tolist()
    }


def _check_weights(table: TextTable, sizes: Array) -> None:
    """Raise `ValueError` unless each weight is its stratum's size over a whole number of sites."""
    column = table.find("weight")
    if column is None:
        return
    weights = table.numbers(column).clip(1e-9)  # never 0, to divide by
    sites_in_stratum = sizes / weights
    misfit = np.abs(sites_in_stratum - sites_in_stratum.round().clip(1))
    if (misfit > _WEIGHT_TOLERANCE * sites_in_stratum).any():
        raise ValueError("a stratum's size over its weight is no number of sites")


def _are_the_designed_sites(
    design: SamplingDesign, names: list[str], orders: Array, last_site: str
) -> Array:
    """Which rows are designed sites, and not added by hand with another row's columns copied in.

    Of the names that share an order, the first that starts like `last_site` is the designed one; if
    none does, the first of all.
    """
    prefix = fold(prefix_of(last_site))
    rows = [
        (fold(SiteName.of(name).designed), order) for name, order in zip(names, orders, strict=True)
    ]
    owner_of: dict[float, str] = {}
    for name, order in rows:
        owner = owner_of.setdefault(order, name)
        if name.startswith(prefix) and not owner.startswith(prefix):
            owner_of[order] = name
    is_owner = np.array([owner_of[order] == name for name, order in rows])
    return is_owner & (orders <= design.sites)


def _draws_by_weight(points: PointTable, notes: DesignNotes) -> dict[int, Draw]:
    """Each row's draw in a table that has weights but no design, such as a copy of `sites.csv`."""
    rows = np.flatnonzero([not says_judgement(text) for text in _texts(points.table, ROLE)])
    draws = _older_draws(points.keep(rows), notes) if rows.size else {}
    return {int(rows[index]): draw for index, draw in draws.items()}


def _older_draws(points: PointTable, notes: DesignNotes) -> dict[int, Draw]:
    """Infer the design and each row's draw from the weights, for a sheet that names no design."""
    table = points.table
    try:
        orders = table.numbers(table.column("order"))
        weights = table.numbers(table.column("weight"))
        if not ((weights > 0) & (orders > 0)).all():
            raise InputError("a row has no order or weight")
    except InputError as error:
        reason = f"{table.name} cannot be traced to its design"
        notes.faults.append(_no_mean("design-not-traced", reason, f"The cause: {error}."))
        return {}
    labels = _texts(table, "stratum")
    is_stratified = any(labels)
    # A site and its substitutes share an order, and only one of them adds to the stratum's size.
    _, first_rows, site_of_row = np.unique(orders, return_index=True, return_inverse=True)
    if is_stratified and not _lists_every_site(points, len(first_rows)):
        reason = f"{table.name} lacks some planned sites, so the sizes of the strata are unknown"
        notes.faults.append(_no_mean("stratum-sizes-unknown", reason, NEW_SHEET))
        return {}
    strata = strata_from_weights(weights[first_rows].tolist(), [labels[row] for row in first_rows])
    method = "stratified" if is_stratified else "random"
    design = SamplingDesign(
        method=method, run=table.name, sites=int(orders.max()), area=0, represented=0
    )
    notes.doubts[design.run] = [
        f"{table.name} does not record its design, so it is taken to be a whole {method} "
        "sample. It is not known what share of the area the sites were drawn from, or whether a "
        "minimum spacing between them makes the weights approximate."
    ]
    return {
        row: Draw(design, int(orders[row]), strata[site]) for row, site in enumerate(site_of_row)
    }


def _lists_every_site(points: PointTable, n_sites: int) -> bool:
    """Whether the orders run from 1 without a gap, up to the last site if the table names that."""
    table = points.table
    names = {SiteName.of(name).designed for name in points.ids}
    last_sites = set(_texts(table, LAST_SITE)) - {""}
    return table.numbers(table.column("order")).max() == n_sites and last_sites <= names
