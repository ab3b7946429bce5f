"""Makes a speckled map of classes into patches that a tractor can follow.

An image has a class from 0 in each cell of the area, and −1 elsewhere.
"""

import numpy as np
import scipy
from rasterio import features

from sampler.core.arrays import Array

# The smallest patches go first, so that those near the limit can grow before they are judged.
_SHARES_OF_THE_LEAST = (1 / 16, 1 / 4, 1 / 2, 1)


def nearest_class(image: Array) -> tuple[Array, Array]:
    """For every position, the class of the nearest cell that has one, and its distance in cells."""
    distance, (rows, cols) = scipy.ndimage.distance_transform_edt(image < 0, return_indices=True)
    return image[rows, cols], distance


def without_small_patches(image: Array, least_cells: int) -> Array:
    """The image with each patch of under `least_cells` shared among the patches round it.

    Cells join by their sides. A small patch remains only if it is a detached piece of the area.
    """
    is_inside = image >= 0
    if least_cells <= 1:
        return image
    sizes = _patch_sizes(image)
    for share in _SHARES_OF_THE_LEAST:
        is_small = is_inside & (sizes < min(share * least_cells, sizes.max()))
        if is_small.any():
            image = np.where(is_inside, nearest_class(np.where(is_small, -1, image))[0], -1)
            sizes = _patch_sizes(image)
    # Sharing out can leave crumbs where the nearest patch lies across a gap or a corner.
    sieve_size = min(least_cells, int(is_inside.sum()) - 1)
    if sieve_size > 1:
        image = features.sieve(image.astype(np.int32), sieve_size, mask=is_inside, connectivity=4)
    return _with_small_pieces_whole(np.where(is_inside, image, -1), least_cells)


def _with_small_pieces_whole(image: Array, least_cells: int) -> Array:
    """Give each detached piece of the area its commonest class, if it has no large enough patch."""
    pieces, _ = scipy.ndimage.label(image >= 0)
    sizes = _patch_sizes(image)
    for number, window in enumerate(scipy.ndimage.find_objects(pieces), start=1):
        is_in_piece = pieces[window] == number
        if sizes[window][is_in_piece].max() < least_cells:
            image[window][is_in_piece] = np.bincount(image[window][is_in_piece]).argmax()
    return image


def _patch_sizes(image: Array) -> Array:
    """For each cell, the number of cells in its patch; 0 outside the area."""
    sizes = np.zeros(image.shape, np.int32)
    for code in range(image.max() + 1):
        patches, _ = scipy.ndimage.label(image == code)
        sizes += np.where(patches > 0, np.bincount(patches.ravel())[patches], 0).astype(np.int32)
    return sizes


def depth_inside(image: Array) -> Array:
    """The distance from each cell to the edge of its patch, in cells."""
    padded = np.pad(image, 1, constant_values=-1)
    is_edge = scipy.ndimage.maximum_filter(padded, 3) != scipy.ndimage.minimum_filter(padded, 3)
    return np.asarray(scipy.ndimage.distance_transform_edt(~is_edge)[1:-1, 1:-1])
