"""For `init`: which of the user's rasters are adjoining tiles of one layer."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import scipy
import shapely

from sampler.errors import InputError
from sampler.files.rasters.mosaic import Tile
from sampler.files.rasters.raster_files import open_raster
from sampler.spec.inputs import LayerSource

_MOST_OVERLAP = 0.3  # of the smaller tile; rasters that share more are different layers


def tile_groups(files: Sequence[Path]) -> list[list[Path]]:
    """Each set of two or more rasters of one folder that adjoin on one lattice."""
    families = defaultdict(list)
    for file in files:
        source = LayerSource(path=file.name, band=1)
        with suppress(InputError), open_raster(file.parent, source) as raster:
            key = (file.parent, file.suffix.lower(), raster.dataset.count)
            families[key].append((file, Tile.of(raster)))
    groups = []
    for family in families.values():
        unplaced = dict(family)
        while unplaced:
            boxes = _on_the_first_lattice(unplaced)
            unplaced = {
                file: tile for file, tile in list(unplaced.items())[1:] if file not in boxes
            }
            groups += _layers_among(boxes)
    return groups


def _on_the_first_lattice(tiles: dict[Path, Tile]) -> dict[Path, shapely.Polygon]:
    first = next(iter(tiles.values()))
    boxes = {}
    for file, tile in tiles.items():
        with suppress(InputError):
            boxes[file] = shapely.box(*tile.box_in(first))
    return boxes


def _layers_among(boxes: dict[Path, shapely.Polygon]) -> list[list[Path]]:
    """The groups of these rasters that are tiles of one layer.

    If they are not all one layer, those whose names differ only in digits may be.
    """
    if _are_tiles(list(boxes.values())):
        return [list(boxes)]
    by_name = defaultdict(list)
    for file in boxes:
        by_name["".join(filter(str.isalpha, file.stem))].append(file)
    return [files for files in by_name.values() if _are_tiles([boxes[file] for file in files])]


def _are_tiles(boxes: list[shapely.Polygon]) -> bool:
    """Whether the boxes form one connected mosaic, in which no two overlap by much."""
    if len(boxes) < 2:
        return False
    shapes = np.array(boxes)
    one, other = shapely.STRtree(shapes).query(shapes, "intersects")
    areas = shapely.area(shapes)
    shared = shapely.area(shapely.intersection(shapes[one], shapes[other]))
    is_stacked = shared > _MOST_OVERLAP * np.minimum(areas[one], areas[other])
    links = scipy.sparse.coo_array((np.ones(len(one)), (one, other)))
    pieces, _ = scipy.sparse.csgraph.connected_components(links, directed=False)
    return bool(pieces == 1 and not is_stacked[one != other].any())
