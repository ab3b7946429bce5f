"""Parts of a survey's area: fields, zones, and the sites of an earlier round."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import shapely

from sampler.core.arrays import Array
from sampler.files.frames import Grid
from sampler.ledger.design import SamplingDesign, Stratum
from sampler.survey.sample_set import Samples
from sampler.units import M2_PER_HECTARE

_ON_THE_EDGE = 0.01  # metres, since stored coordinates are rounded


@dataclass(frozen=True, eq=False)
class Field:
    """One field of a farm. `cells` are the farm's, and lie on the field's own small `grid`.

    `cost` covers that grid.
    """

    name: str
    shape: Any
    grid: Grid
    cells: Array
    cost: Array | None = None

    @property
    def hectares(self) -> float:
        """The area of the field's cells, in hectares."""
        return len(self.cells) * self.grid.dx * self.grid.dy / M2_PER_HECTARE


class Zone(NamedTuple):
    """A part of the area that has one value. `shape` is a polygon, or several.

    A whole field has no `name`. `site_ids` are those of its composites, parted by spaces.
    """

    name: str
    shape: Any
    field: str = ""
    site_ids: str = ""

    @property
    def title(self) -> str:
        """What a message calls it, such as "North 2"."""
        return f"{self.field} {self.name}".strip()


def zones_at(zones: Sequence[Zone], xy: Array) -> Array:
    """The number of the zone that holds each point, or −1."""
    tree = shapely.STRtree([zone.shape for zone in zones])
    points, nearest = tree.query_nearest(
        shapely.points(xy), max_distance=_ON_THE_EDGE, all_matches=False
    )
    zone_of_point = np.full(len(xy), -1)
    zone_of_point[points] = nearest
    return zone_of_point


@dataclass(frozen=True, eq=False)
class EarlierSites:
    """The sites that a revisit goes back to. `xy` is where they were dug.

    Each lies in one of the `parts` of the area, such as a stratum, which `part_of_cell` numbers.
    A probability sample has its `design`. If `access` closed any ground to sampling, `was_open`
    marks the other cells. Any sites chosen `by_judgement` are kept apart from the others.
    """

    source: str
    ids: list[str]
    xy: Array
    spare_names: list[str]
    parts: Array
    part_of_cell: Array
    strata: list[Stratum]
    design: SamplingDesign | None = None
    was_open: Array | None = None
    by_judgement: "Samples | None" = None

    @property
    def stratum_names(self) -> list[str]:
        """The name of each site's stratum; empty where there are no strata."""
        return [stratum.name for stratum in self.strata]

    @property
    def has_labels(self) -> bool:
        """Whether there are strata besides the fields."""
        return any(stratum.label for stratum in self.strata)


class PublicLayer(NamedTuple):
    """A covariate from a public source: its description, credit, legal notice and fetch date."""

    name: str
    account: str
    credit: str
    notice: str
    fetched: date
