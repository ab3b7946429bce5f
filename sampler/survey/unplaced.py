"""Samples without an area, as `size` and `estimate` may have them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from pyproj import CRS

from sampler.files.coordinates.crs import WGS84, reproject, utm_zone
from sampler.files.frames import Scatter
from sampler.ledger.bag_table import BagTable
from sampler.ledger.ledger import Ledger
from sampler.survey.ledger_samples import samples_of
from sampler.survey.model import Survey

_ANY_METRES = CRS.from_epsg(3857)  # for coordinates that state no CRS: only their distances matter


def in_metres(tables: dict[str, BagTable]) -> tuple[dict[str, BagTable], CRS | None]:
    """The tables in one CRS that measures metres, and that CRS if any table states its own."""
    stated = [bags.points for bags in tables.values() if bags.points.crs is not None]
    if not stated or stated[0].crs is None:
        return tables, None
    crs = utm_zone(*np.median(reproject(stated[0].xy, stated[0].crs, WGS84), axis=0))
    placed = {}
    for key, bags in tables.items():
        xy = bags.points.xy
        if bags.is_placed:
            xy = reproject(xy, bags.points.crs or stated[0].crs, crs)
        placed[key] = bags.moved_to(replace(bags.points, xy=xy, crs=crs))
    return placed, crs


def survey_of_samples(ledger: Ledger, crs: CRS | None, folder: Path) -> Survey:
    """A survey whose area is the samples' own places, or a single place if there are no samples."""
    samples = samples_of(ledger)
    places = samples.xy if len(samples) else np.zeros((1, 2))
    return Survey(
        frame=Scatter(crs or _ANY_METRES, places),
        positions=np.arange(len(places), dtype=np.int32),
        values=np.empty((0, len(places)), np.float32),
        variables=[],
        constants=[],
        reachable=np.ones(len(places), bool),
        cost=None,
        samples=replace(samples, cells=np.arange(len(samples))),
        native_crs=crs or _ANY_METRES,
        folder=folder,
        derived={},
        names_in_use=ledger.names_in_use,
        knows_where_it_is=crs is not None,
    )
