"""The ground that lines enclose: a fence drawn in pieces, or a field walked round with a GPS."""

import numpy as np
import scipy
import shapely
from pyproj import CRS

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.coordinates.crs import ground_vectors
from sampler.files.coordinates.fixes import stray_points
from sampler.measures import length, shown
from sampler.messages import warn
from sampler.text import count, listing
from sampler.units import M2_PER_HECTARE

_CLOSABLE_SHARE = 0.1  # of the walk's length: a longer gap could be a whole side of the field
_GPS_ERROR = 25  # metres
_WANDER = 100  # m²: a loop that the GPS draws while its bearer stands still
# On a small plot, the two limits above shrink to this share of the track and of its largest loop.
_NEGLIGIBLE_SHARE = 0.01
_NEGLIGIBLE_GAP = 0.01  # metres
_NEAREST_ENDS = 8  # how many ends are tried as the partner of each, itself among them


def enclosed_by(lines: Array, crs: CRS, name: str) -> Array:
    """Polygons from the lines of the file `name`, closing small gaps and dropping stray fixes.

    Both are in `crs`. In between, the coordinates are scaled to metres.
    """
    metres_per_unit = _metres_per_unit(lines, crs, name)
    track = _without_strays(shapely.transform(lines, lambda xy: xy * metres_per_unit), name)
    links, open_gaps = _links(track)
    segments = shapely.get_parts(shapely.union_all([*track, *links]))
    faces = shapely.get_parts(shapely.polygonize(segments))
    polygons = shapely.get_parts(shapely.union_all(faces))
    areas = shapely.area(polygons)
    polygons = polygons[areas > min(_WANDER, _NEGLIGIBLE_SHARE * areas.max(initial=0))]

    total_length = shapely.length(track).sum()
    reach = min(_GPS_ERROR, _NEGLIGIBLE_SHARE * total_length)
    unused_lines = shapely.difference(track, shapely.union_all(polygons).buffer(reach))
    unused_length = shapely.length(unused_lines).sum()
    if unused_length > 0.5 * total_length:
        gap = f": its ends are {length(max(open_gaps))} apart" if open_gaps else ""
        raise InputError(
            f"{name} holds no polygons or closed lines. Its track of {length(total_length)} does "
            f"not close{gap}; walk the rest, or draw it as a polygon"
        )
    _warn_of_guesses(name, polygons=polygons, faces=faces, links=links, unused_length=unused_length)
    return np.asarray(shapely.transform(polygons, lambda xy: xy / metres_per_unit))


def _metres_per_unit(lines: Array, crs: CRS, name: str) -> Array:
    """The ground lengths (2,) of one unit of x and one of y, in the middle of the lines."""
    middle = np.median(shapely.get_coordinates(lines), axis=0)
    step = 1e-5 if crs.is_geographic else 1  # about a metre
    _, step_metres = ground_vectors(crs, middle, step * np.eye(2))
    metres_per_unit = step_metres / step
    if not np.isfinite(metres_per_unit).all():
        raise InputError(f"{name}: its coordinates do not fit its CRS; give its true `crs`")
    return metres_per_unit


def _warn_of_guesses(
    name: str, polygons: Array, faces: Array, links: list[shapely.LineString], unused_length: float
) -> None:
    """Say which gaps were closed, whether inner loops were filled, and how much was left out."""
    unit = shown().area
    enclosed = f"{shapely.area(polygons).sum() / M2_PER_HECTARE * unit.factor:,.3g} {unit.symbol}"
    gaps = [gap for gap in shapely.length(links) if gap > _NEGLIGIBLE_GAP]
    if gaps:
        warn(
            "track-gaps-closed",
            f"{name} is a track that does not quite close, so each gap "
            f"({listing(map(length, gaps))}) is closed with a straight line. It encloses "
            f"{enclosed}.",
        )
    holes = [ring for face in faces for ring in face.interiors]
    if any(shapely.Polygon(ring).area > _WANDER for ring in holes):
        warn(
            "inner-loop-included",
            f"{name} has a loop inside another, and the inner loop is counted as part of the area.",
            "To leave it out, draw it as a polygon under `area.exclude`.",
            key="area.exclude",
        )
    if unused_length > _GPS_ERROR:
        warn(
            "open-lines-dropped",
            f"{name}: {length(unused_length)} of its lines enclose nothing, and are left out. The "
            f"rest encloses {enclosed}.",
        )


def _without_strays(lines: Array, name: str) -> Array:
    """The lines without their far-off points. A line with only one point left is dropped."""
    xy, line_of_point = shapely.get_coordinates(lines, return_index=True)
    is_stray = stray_points(xy, ratio=3)
    if not is_stray.any():
        return lines
    numbers = listing(np.flatnonzero(is_stray) + 1)
    warn(
        "stray-track-points",
        f"{name}: {count(int(is_stray.sum()), 'point')} far off the track left out: {numbers}.",
    )
    kept = [xy[(line_of_point == line) & ~is_stray] for line in range(len(lines))]
    return np.array([shapely.LineString(points) for points in kept if len(points) > 1])


def _links(lines: Array) -> tuple[list[shapely.LineString], list[float]]:
    """Straight lines that join loose ends, nearest first; and the gaps too long to join.

    Lines that have been joined form a chain, whose length sets how long a gap may be.
    """
    ends = np.vstack([shapely.get_coordinates(shapely.get_point(lines, end)) for end in (0, -1)])
    line_of_end = np.tile(np.arange(len(lines)), 2)
    chain_of_line = np.arange(len(lines))
    line_lengths = shapely.length(lines)
    loose_ends = set(range(len(ends)))
    links = []
    open_gaps = []
    for gap, end, partner in _nearest_pairs(ends):
        if end == partner or not {end, partner} <= loose_ends:
            continue
        chain, partner_chain = chain_of_line[line_of_end[[end, partner]]]
        is_in_chains = np.isin(chain_of_line, [chain, partner_chain])
        walked = line_lengths[is_in_chains].sum()
        closes_a_stub = chain == partner_chain and gap > 0.5 * walked
        if closes_a_stub and len(loose_ends) > 2:  # a short piece belongs between its neighbours
            continue
        loose_ends -= {end, partner}
        allowance = 0 if closes_a_stub else _GPS_ERROR
        if gap > max(_CLOSABLE_SHARE * walked, allowance):
            open_gaps.append(gap)
            continue
        chain_of_line[is_in_chains] = chain
        if gap > 0:
            links.append(shapely.LineString(ends[[end, partner]]))
    return links, open_gaps


def _nearest_pairs(ends: Array) -> list[tuple[float, int, int]]:
    """(gap, end, partner) for each of the ends (n, 2) and its nearest few, shortest gap first."""
    gaps, partners = scipy.spatial.cKDTree(ends).query(ends, min(len(ends), _NEAREST_ENDS))
    starts = np.repeat(np.arange(len(ends)), gaps.shape[1])
    pairs = zip(gaps.ravel().tolist(), starts.tolist(), partners.ravel().tolist(), strict=True)
    return sorted(pairs)
