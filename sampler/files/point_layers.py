"""Points as a layer: a table that forms a lattice, or a sensor's log, cleaned and gridded."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from pyproj import CRS

from sampler.core.arrays import Array, blocks
from sampler.core.covariates import readings
from sampler.core.covariates.variables import Kind
from sampler.errors import InputError
from sampler.files.coordinates.crs import reproject, unwrapped, warn_of_assumed_crs
from sampler.files.coordinates.fixes import null_fixes, stray_points
from sampler.files.frames import Frame, Grid, values_at
from sampler.files.rasters.screening import ValueInspector, declared_missing
from sampler.files.rasters.values import LayerValues
from sampler.files.tables.columns import column_values
from sampler.files.tables.lattices import lattice_of
from sampler.files.tables.points import PointTable
from sampler.measures import length
from sampler.messages import warn
from sampler.spec.inputs import LayerSource
from sampler.text import count, percent
from sampler.units import length_symbol

STRAY_RATIO = 10  # times the width of the other points
REACH = 3  # typical gaps: how far from a reading a layer still has a value
_POSITIONS_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class Readings:
    """The points of a file that have a position, and how many `lost_fixes` had none."""

    points: PointTable
    lost_fixes: int = 0

    @classmethod
    def of(cls, points: PointTable, assumed_crs: CRS | None) -> "Readings":
        """The readings, without the points at 0, 0, without coordinates, or isolated far away."""
        crs = points.crs or assumed_crs
        name = points.table.name
        if crs is None:
            raise InputError(f"{name} states no CRS; add one, such as `crs: EPSG:32650`")
        if points.crs is None:
            warn_of_assumed_crs(name, crs)
        rows = np.flatnonzero(np.isfinite(points.xy).all(axis=1))
        if not rows.size:
            raise InputError(f"{name}: no row has coordinates; name them with `x` and `y`")
        rows = rows[~null_fixes(points.xy[rows])]
        xy = unwrapped(points.xy[rows]) if crs.is_geographic else points.xy[rows]
        rows = rows[~stray_points(xy, STRAY_RATIO)]
        return cls(replace(points.keep(rows), crs=crs), len(points.ids) - len(rows))

    @property
    def crs(self) -> CRS:
        """The CRS of the points, as stated or assumed."""
        assert self.points.crs is not None
        return self.points.crs

    @cached_property
    def lattice(self) -> Grid | None:
        """The grid whose cell centres the points lie on, in their own CRS; or None."""
        return lattice_of(self.points.xy, self.crs)

    def xy_in(self, crs: CRS) -> Array:
        """The positions in another CRS."""
        return reproject(self.points.xy, self.crs, crs)

    def onto(self, frame: Frame, source: LayerSource, column: str, kind: Kind) -> LayerValues:
        """A column at each position of the frame. A lattice is read as a raster would be."""
        if self.lattice is not None and not self.is_a_log(source, column, kind):
            layer = column_values(self.points.table, column, kind, source.nodata)
            return layer._replace(array=self._from_the_lattice(self.lattice, layer.array, frame))
        xy = self.xy_in(frame.crs)
        if kind == "categorical":
            layer = column_values(self.points.table, column, kind, source.nodata)
        else:
            layer = LayerValues(self.numbers(source, column))
        is_cleaned = source.clean and kind == "continuous"
        kept = self.sound_rows(xy, layer.array, column, is_cleaned)
        # A no-data code may fill a whole stretch of readings, and so escape the test for outliers.
        if kind != "categorical":
            inspector = ValueInspector(
                f'{self.points.table.name}, "{column}",', kind, source.nodata
            )
            inspector.see(layer.array[kept])
            layer = LayerValues.screened(layer.array, inspector)
        interpolate = self._interpolator(xy[kept], layer.array[kept], kind, frame.spacing)
        parts = blocks(frame.size, _POSITIONS_AT_ONCE)
        pieces = [interpolate(frame.xy(np.arange(part.start, part.stop))) for part in parts]
        return layer._replace(array=np.concatenate(pieces))

    def is_a_log(self, source: LayerSource, column: str, kind: Kind) -> bool:
        """Whether points on a lattice have a sensor's faults, and so are no finished grid."""
        if self.lost_fixes or not source.clean or kind != "continuous":
            return self.lost_fixes > 0
        values = self.numbers(source, column)
        is_known = np.isfinite(values)
        values = values[is_known]
        is_apart = readings.apart_from_the_rest(values)
        if is_apart.any():
            is_apart &= readings.wild_readings(self.points.xy[is_known], values)
        return bool(is_apart.any() or readings.idle_readings(values).any())

    def unit_of(self, column: str) -> str:
        """The unit of length in a column's row of units or at the end of its heading, if any."""
        table = self.points.table
        number = table.column(column)
        text = table.units[number] if table.units else ""
        words = re.findall("[a-z]+", f"{table.header[number]} {text}".lower())
        return words[-1] if len(words) > 1 and length_symbol(words[-1]) else ""

    def numbers(self, source: LayerSource, column: str) -> Array:
        """A column's values, with NaN for no data."""
        table = self.points.table
        try:
            numbers = table.numbers(table.column(column))
        except InputError as error:
            hint = (
                ". For classes, add `kind: categorical`" if table.find(column) is not None else ""
            )
            raise InputError(f"{error}{hint}") from None
        numbers[declared_missing(numbers, source.nodata)] = np.nan
        return numbers

    def footprint(self, frame: Frame) -> Array:
        """Which positions lie among the points, without the rim that interpolation adds."""
        if self.lattice is not None:
            on_every_point = np.ones(len(self.points.ids), np.float32)
            return np.isfinite(self._from_the_lattice(self.lattice, on_every_point, frame))
        xy = self.xy_in(frame.crs)
        gap = self.gap(xy)
        pooled_xy, _ = readings.binned(xy, np.zeros(len(xy)), gap / 2)
        places = frame.xy(np.arange(frame.size))
        return readings.among_readings(pooled_xy, places, 2 * REACH * gap)

    def gap(self, xy: Array) -> float:
        """The typical gap among some of the points, in metres. Raises if they cover no ground."""
        gap = readings.typical_gap(xy)
        if not gap:
            raise InputError(
                f"{self.points.table.name}: its points are too few, or lie on one line, so they "
                "make no grid; to choose sites among them, name the file as area.points alone"
            )
        return gap

    def on_own_lattice(self, values: Array) -> Array:
        """The points' values at each position of their `lattice`, and NaN where it has no point."""
        assert self.lattice is not None
        on_lattice = np.full(self.lattice.size, np.nan, np.float32)
        on_lattice[self.lattice.locate(self.points.xy)] = values
        return on_lattice

    def _from_the_lattice(self, lattice: Grid, values: Array, frame: Frame) -> Array:
        """The `values` on the frame: each position takes that of the lattice cell it lies in."""
        on_lattice = self.on_own_lattice(values)
        pieces = []
        for part in blocks(frame.size, _POSITIONS_AT_ONCE):
            xy = reproject(frame.xy(np.arange(part.start, part.stop)), frame.crs, lattice.crs)
            pieces.append(values_at(on_lattice, lattice.locate(xy)))
        return np.concatenate(pieces)

    def sound_rows(self, xy: Array, values: Array, column: str, is_cleaned: bool) -> Array:
        """The rows that are fit to interpolate. A warning counts the others, by cause."""
        rows = np.flatnonzero(np.isfinite(values) & np.isfinite(xy).all(axis=1))
        removed = {
            "with a lost GPS fix": self.lost_fixes,
            "with no value": len(values) - len(rows),
        }
        if not rows.size:
            raise InputError(f'{self.points.table.name}: no row has a value for "{column}"')
        if is_cleaned:
            is_idle = readings.idle_readings(values[rows])
            rows = rows[~is_idle]
            is_wild = readings.wild_readings(xy[rows], values[rows])
            rows = rows[~is_wild]
            removed["at 0, far below the rest"] = int(is_idle.sum())
            removed["wild values, far from those of their neighbours"] = int(is_wild.sum())
        total = len(values) + self.lost_fixes
        if len(rows) < total:
            causes = "; ".join(f"{number:,} {cause}" for cause, number in removed.items() if number)
            text = (
                f'{self.points.table.name}, "{column}": {total - len(rows):,} of '
                f"{count(total, 'reading')} ({percent(1 - len(rows) / total)}) are removed: "
                f"{causes}."
            )
            has_outliers = is_cleaned and (is_idle.any() or is_wild.any())
            advice = "`clean: false` keeps every value." if has_outliers else ""
            warn("readings-removed", text, advice)
        return rows

    def _interpolator(
        self, xy: Array, values: Array, kind: Kind, cell_size: float
    ) -> readings.Interpolator:
        gap = self.gap(xy)
        reach = max(REACH * gap, cell_size)
        if len(xy) < 100:
            warn(
                "layer-from-few-points",
                f"{self.points.table.name} has only {count(len(xy), 'point')}, about "
                f"{length(2 * gap)} apart, so the layer interpolated from them is rough.",
            )
        if kind != "continuous":
            return readings.Interpolator(xy, values, reach, smoothing=None)
        # Pooled first, so that the nearest readings come from several tracks.
        size = max(gap, cell_size)
        return readings.Interpolator(*readings.binned(xy, values, size), reach, smoothing=size)
