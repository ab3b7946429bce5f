"""The survey: everything that the spec's files say, aligned and immutable."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from pyproj import CRS

from sampler.core.arrays import Array, Rng, blocks, subsample
from sampler.core.covariates.variables import Variable
from sampler.errors import InputError
from sampler.files.coordinates.crs import WGS84, reproject
from sampler.files.frames import Bounds, Frame, Grid
from sampler.files.tables.placing import place_points
from sampler.files.tables.points import PointTable
from sampler.ledger.values.site_values import SiteValues
from sampler.spec.target import Target
from sampler.survey.area.outline import Outline
from sampler.survey.parts import EarlierSites, Field, PublicLayer, Zone
from sampler.survey.sample_set import Samples
from sampler.units import M2_PER_HECTARE

# The R2 sequence's steps: thresholding row × a + col × b (mod 1) picks evenly spread cells.
_R2_ROW_STEP = 0.7548776662466927
_R2_COL_STEP = 0.5698402909980532
_CELLS_IN_A_CHUNK = 1 << 18
_CELLS_THINNED_AT_ONCE = 1 << 16


@dataclass(frozen=True, eq=False)
class Survey:
    """The area with its covariates, access and samples, all in the working CRS.

    A *cell* is an index into the area; `positions` says where each lies in the frame.

    `values` has a row for each covariate and a column for each cell. `variables` describes the
    rows that vary; `constants` those that do not. `cost` covers the whole frame. `reachable` marks
    the cells open to sampling. `places` is the table of `area.points`, a row for each cell.
    `native_crs` is that of the file that sets the frame; `derived` names each terrain attribute.

    `results` has the samples' values for each target, by the target's label. The samples themselves
    hold the values of at most one target.

    A farm has `fields`. Its grid may be far too large to hold, so work that needs every position
    is done on each field's own survey, which knows its `farm`. There, `neighbours` are the places
    in other fields that min_distance must allow for.

    `zones` are the zones to be mapped, and `zone_of_cell` is −1 outside them. A revisit has its
    `earlier` sites. While a design method chooses sites, `planned` are those that will be sampled
    anyway. `knows_where_it_is` is false only for samples with no area and no CRS.
    """

    frame: Frame
    positions: Array
    values: Array
    variables: list[Variable]
    constants: list[Variable]
    reachable: Array
    cost: Array | None
    samples: Samples
    native_crs: CRS
    folder: Path
    derived: dict[str, str]
    validation: Samples | None = None
    places: PointTable | None = None
    elevation: str | None = None
    names_in_use: Collection[str] = ()
    results: dict[str, SiteValues] = field(default_factory=dict)
    outline: Outline = field(default_factory=Outline)
    fields: Sequence[Field] = ()
    farm: "Survey | None" = None
    neighbours: Array = field(default_factory=lambda: np.empty((0, 2)))
    zones: Sequence[Zone] = ()
    zone_of_cell: Array = field(default_factory=lambda: np.empty(0, np.int32))
    earlier: EarlierSites | None = None
    planned: Samples | None = None
    knows_where_it_is: bool = True
    public_layers: Sequence[PublicLayer] = ()

    @property
    def credit(self) -> str:
        """The credits that the providers of the `public_layers` require on every map."""
        return " ".join(dict.fromkeys(f"{layer.credit}." for layer in self.public_layers))

    def for_target(self, target: Target) -> "Survey":
        """The survey with one target's values in its samples. Raises any fault in those values."""
        results = self.results.get(target.label)
        return self if results is None else self.with_values(results)

    def with_values(self, results: SiteValues) -> "Survey":
        """The survey with these results in its samples and validation points.

        Raises any fault that was found in reading the results.
        """
        if results.fault:
            raise results.fault
        count = len(self.samples)
        validation = self.validation and self.validation.with_values(results, slice(count, None))
        samples = self.samples.with_values(results, slice(count))
        return replace(self, samples=samples, validation=validation, results={})

    def with_planned_sites(self, sites: Samples) -> "Survey":
        """The survey with these planned sites added to its samples, without results."""
        count = len(self.samples)
        results = {label: own.with_gap(count, len(sites)) for label, own in self.results.items()}
        samples = self.samples.plus(sites)
        if self.samples.bounds is not None:
            unknown = np.full((len(sites), 2), np.nan)
            samples = replace(samples, bounds=np.vstack([self.samples.bounds, unknown]))
        return replace(self, samples=samples, results=results, planned=sites)

    def without_zonal_samples(self) -> "Survey":
        """The survey without zonal composites, which lie at no point and so block no new site."""
        is_zonal = self.samples.is_zonal
        return replace(self, samples=self.samples.keep(~is_zonal)) if is_zonal.any() else self

    @cached_property
    def field_of_cell(self) -> Array:
        """For each cell of a farm, the number of its field."""
        numbers = np.empty(self.size, np.int32)
        for number, farm_field in enumerate(self.fields):
            numbers[farm_field.cells] = number
        return numbers

    @property
    def size(self) -> int:
        """The number of cells in the area, which may be fewer than the frame has."""
        return len(self.positions)

    @property
    def crs(self) -> CRS:
        """The working CRS, whose coordinates are metres."""
        return self.frame.crs

    @property
    def grid(self) -> Grid | None:
        """The frame, or None if the area is a list of places."""
        return self.frame if isinstance(self.frame, Grid) else None

    @property
    def km2(self) -> float | None:
        """The area of the cells in km², or None for a list of places."""
        return self.size * self.grid.dx * self.grid.dy / 1e6 if self.grid else None

    def hectares_on_paper(self, field: Field) -> float:
        """A field's area in hectares from its polygon, less the exclusions.

        If the area of its cells differs from that by more than their ragged edge explains, the area
        of the cells is returned instead.

        If its cells differ from that by more than their ragged edge explains, it is theirs.
        """
        ground = self.outline.without_exclusions(field.shape)
        hectares = float(ground.area) / M2_PER_HECTARE
        ragged_edge = ground.length * field.grid.spacing / 2 / M2_PER_HECTARE
        return hectares if abs(hectares - field.hectares) <= ragged_edge else field.hectares

    @cached_property
    def bounds(self) -> Bounds:
        """West, south, east and north of the area itself, which may not fill the frame."""
        return bounds_of(self.frame, self.positions)

    @property
    def area_m2(self) -> float:
        """The area in m², or for a list of points that of their bounding box.

        The box counts as at least a hundredth as wide as it is long, so a transect has some area.
        """
        west, south, east, north = self.bounds
        if self.km2:
            return self.km2 * 1e6
        longer_side = max(east - west, north - south, 1)
        return max((east - west) * (north - south), longer_side**2 / 100)

    def mean_spacing(self, new_sites: int) -> float:
        """The mean spacing √(area / n) in metres, where n counts new sites and existing samples."""
        return math.sqrt(self.area_m2 / (new_sites + len(self.samples)))

    def xy(self, cells: Array | slice) -> Array:
        """The centres of these cells (cells × 2), in metres."""
        return self.frame.xy(self.positions[cells])

    def lonlat(self, xy: Array) -> Array:
        """Points of the working CRS (points × 2), as WGS 84 degrees."""
        return reproject(xy, self.crs, WGS84)

    def map_points(self, xy: Array) -> Array:
        """Coordinates as columns (2 × points), shifted so that float32 keeps their precision."""
        south_west = self.bounds[:2]
        return np.ascontiguousarray((xy - south_west).T, dtype=np.float32)

    def placed(self, points: PointTable) -> PointTable:
        """A table's points in the working CRS. Raises `InputError` if they are far away."""
        return place_points(points, self.crs, self.bounds, self.native_crs)

    def cells_of(self, positions: Array) -> Array:
        """The cell at each position of the frame, or −1."""
        return cells_at(self.positions, positions)

    def locate(self, xy: Array) -> Array:
        """The cell that holds each point, or −1."""
        return self.cells_of(self.frame.locate(xy))

    def cells_under(self, xy: Array, otherwise: Array) -> Array:
        """The cell that holds each point; or for one outside the area, its entry in `otherwise`."""
        cells = self.locate(xy)
        return np.where(cells >= 0, cells, otherwise)

    def nearest_cells(self, xy: Array) -> Array:
        """The cell under each point or close beside it, or −1."""
        near = self.cells_of(self.frame.around(xy))
        return np.asarray(near[np.arange(len(near)), (near >= 0).argmax(axis=1)])

    def without_samples(self) -> "Survey":
        """The survey with no samples, as if nothing had been sampled yet."""
        return replace(self, samples=self.samples.keep(np.empty(0, int)))

    def rules_out(self, xy: Array) -> dict[str, Array]:
        """Which points break each rule, keyed by a phrase for it. They need not be cell centres."""
        breaches = self.outline.rules_out(xy)
        if self.cost is not None:
            positions = self.frame.locate(xy)
            breaches["on impassable ground"] = (positions >= 0) & np.isinf(self.cost[positions])
        return breaches

    def allows(self, xy: Array) -> Array:
        """Which points break no rule and, on a grid, lie in a cell that is open to sampling."""
        is_allowed = np.ones(len(xy), bool)
        if self.grid:
            cells = self.locate(xy)
            is_allowed = (cells >= 0) & self.reachable[cells]
        for breaks_a_rule in self.rules_out(xy).values():
            is_allowed &= ~breaks_a_rule
        return np.asarray(is_allowed)

    def chunks(self) -> list[slice]:
        """Slices that cover all the cells, each small enough to work on in little memory."""
        return blocks(self.size, _CELLS_IN_A_CHUNK)

    def select(self, names: Sequence[str] | None) -> list[Variable]:
        """The named covariates, or all. Constant ones are left out."""
        return [variable for variable in self.variables if names is None or variable.name in names]

    def require(self, names: Sequence[str] | None) -> list[Variable]:
        """The named covariates, or all, that vary. Raises `InputError` if there are none."""
        if variables := self.select(names):
            return variables
        raise InputError("this needs a covariate that varies over the area; add one")

    def sample_cells(self, cells: Array) -> Samples:
        """These cells as samples without results."""
        return Samples(
            ids=[f"cell {cell}" for cell in cells],
            xy=self.xy(cells),
            cells=cells,
            covariates=self.values[:, cells],
            values=np.full(len(cells), np.nan),
        )

    def thin(self, most: int, rng: Rng, among: Array | None = None) -> Array:
        """All the cells (or all of `among`), or about `most` of them spread evenly over the map.

        A grid's cell is kept if row × a + col × b + shift (mod 1) is under the share wanted, with
        the R2 sequence's steps a and b and one random shift. A list of places is thinned at random.
        """
        size = self.size if among is None else len(among)
        if size <= most or self.grid is None:
            cells = np.arange(size, dtype=np.int32) if among is None else among
            return subsample(cells, most, rng)
        shift = rng.random()
        grid_cols = self.grid.cols

        def kept_cells(part: slice) -> Array:
            cells: Array
            if among is None:
                cells = np.arange(part.start, part.stop, dtype=np.int32)
                positions = self.positions[part]
            else:
                cells = among[part]
                positions = self.positions[cells]
            row = positions // grid_cols
            col = positions - row * grid_cols
            phase = row * _R2_ROW_STEP + col * _R2_COL_STEP + shift
            return np.asarray(cells[phase - np.floor(phase) < most / size])

        return np.concatenate([kept_cells(part) for part in blocks(size, _CELLS_THINNED_AT_ONCE)])

    def to_grid(self, values: Array, fill: float) -> Array:
        """A value for each cell, laid out as the grid's rows and columns; `fill` elsewhere."""
        assert self.grid is not None
        on_grid = np.full(self.grid.size, fill, values.dtype)
        on_grid[self.positions] = values
        return on_grid.reshape(self.grid.shape)


def cells_at(area_positions: Array, positions: Array) -> Array:
    """Where each of `positions` comes in `area_positions`, which must be sorted; −1 if nowhere."""
    cells = np.searchsorted(area_positions, positions.astype(area_positions.dtype))
    cells = cells.clip(max=len(area_positions) - 1)
    return np.where(area_positions[cells] == positions, cells, -1)


def bounds_of(frame: Frame, positions: Array) -> Bounds:
    """The box round the cells at these sorted positions, edges included."""
    if isinstance(frame, Grid):
        cols = positions % frame.cols
        top = int(positions[0]) // frame.cols
        bottom = int(positions[-1]) // frame.cols
        left = int(cols.min())
        right = int(cols.max())
        return frame.part(top, left, bottom - top + 1, right - left + 1).bounds
    xy = frame.xy(positions)
    return (*xy.min(axis=0), *xy.max(axis=0))
