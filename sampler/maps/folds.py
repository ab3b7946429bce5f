"""Spatial cross-validation folds, by matching nearest distances (Linnenbrink et al. 2024).

Among clustered samples, one that is left out has a close neighbour, which most cells lack. So whole
clusters are left out, of a size at which the distances from a left-out sample to the rest are most
like those from the area's cells to the samples.
"""

from typing import NamedTuple

import numpy as np
import scipy

from sampler.core.arrays import Array, Rng, stream, subsample
from sampler.core.search.coincidence import place_numbers
from sampler.core.search.spacing import nearest_distance
from sampler.survey.model import Survey

FOLDS = 10
_CELLS = 2000
_MOST_LINKED = 2000  # samples; any others join the cluster of the nearest
_CLUSTER_COUNTS_TRIED = 25
_LARGEST_FOLD = 0.6  # of the samples
_CLUSTERED = 1.3  # the `reach` above which folds may be spatial
_HIGHEST_SHARE = 0.2  # of the results
_FEWEST_FOLLOW_UPS = 3
# The area that a high result represents, and its distance to a neighbour, relative to the others'.
_CROWDED = 0.55
_LEVELS = np.linspace(0.01, 0.99, 50)


class Folds(NamedTuple):
    """Each sample's fold.

    `reach` is the mean distance from a cell to a sample, divided by that from a held-out sample to
    the nearest in another fold.
    """

    numbers: Array
    reach: float
    are_spatial: bool = False


def random_folds(xy: Array, rng: Rng, fold_count: int = FOLDS) -> Array:
    """Each sample's fold. Samples at one place share one."""
    place_number = place_numbers(xy)
    fold_of_place = rng.permutation(place_number.max() + 1) % fold_count
    return np.asarray(fold_of_place[place_number])


def reach_beyond_neighbours(survey: Survey, xy: Array) -> float:
    """The mean distance from a cell to a sample, divided by that between neighbouring samples."""
    _, first_rows = np.unique(place_numbers(xy), return_index=True)
    places = xy[first_rows]
    to_neighbour, _ = scipy.spatial.cKDTree(places).query(places, [2])
    return float(_from_cells(survey, xy).mean() / to_neighbour.mean())


def reach_beyond(survey: Survey, xy: Array, tested_xy: Array) -> float:
    """The mean distance from a cell to a sample, divided by that from a validation point."""
    return float(_from_cells(survey, xy).mean() / nearest_distance(tested_xy, xy).mean())


def matched_folds(survey: Survey, xy: Array, rng: Rng, fold_count: int = FOLDS) -> Folds:
    """Random folds, unless the samples are clustered and folds of clusters match the cells better.

    The mismatch is the Wasserstein distance between the two sets of distances.
    """
    from_cells = _from_cells(survey, xy)
    candidates = [random_folds(xy, rng, fold_count)]
    if reach_beyond_neighbours(survey, xy) > _CLUSTERED:
        candidates += _folds_of_clusters(xy, rng, fold_count)
    distances = [_to_other_folds(xy, numbers) for numbers in candidates]
    wanted = np.quantile(from_cells, _LEVELS)
    best = int(np.argmin([np.abs(np.quantile(own, _LEVELS) - wanted).sum() for own in distances]))
    reach = float(from_cells.mean() / distances[best].mean())
    return Folds(candidates[best], reach, are_spatial=best > 0)


def reach_beyond_folds(survey: Survey, xy: Array, fold: Array) -> float:
    """The mean distance from a cell to a sample, divided by that from a sample to another fold."""
    return float(_from_cells(survey, xy).mean() / max(_to_other_folds(xy, fold).mean(), 1e-9))


def are_followed_up(survey: Survey, xy: Array, values: Array, fold: Array | None) -> bool:
    """Whether the highest results crowd together, and are tested from unusually close by.

    They must stand for well under their share of the ground, as step-outs round a hot spot do.
    Without `fold`, each place is left out alone.
    """
    _, first_rows = np.unique(place_numbers(xy), return_index=True)
    places = xy[first_rows]
    is_high = values[first_rows] > np.quantile(values[first_rows], 1 - _HIGHEST_SHARE)
    if is_high.sum() < _FEWEST_FOLLOW_UPS:
        return False
    tree = scipy.spatial.cKDTree(places)
    if fold is None:
        distances = tree.query(places, [2])[0][:, 0]
    else:
        distances = _to_other_folds(xy, fold)[first_rows]
    cells = survey.thin(max(_CELLS, 10 * len(places)), stream(0, "folds"))
    ground = np.bincount(tree.query(survey.xy(cells))[1], minlength=len(places))
    return all(
        np.median(measure[is_high]) < _CROWDED * np.median(measure[~is_high])
        for measure in (ground, distances)
    )


def _from_cells(survey: Survey, xy: Array) -> Array:
    return nearest_distance(survey.xy(survey.thin(_CELLS, stream(0, "folds"))), xy)


def _to_other_folds(xy: Array, fold: Array) -> Array:
    """Each sample's distance to the nearest in another fold."""
    distances = np.empty(len(xy))
    for number in np.unique(fold):
        distances[fold == number] = nearest_distance(xy[fold == number], xy[fold != number])
    return distances


def _folds_of_clusters(xy: Array, rng: Rng, fold_count: int) -> list[Array]:
    """Candidate folds, one set for each of several numbers of Ward's clusters.

    The clusters are dealt to the folds in turn, along the longer side of the area.
    """
    from scipy.cluster import hierarchy

    _, first_rows = np.unique(place_numbers(xy), return_index=True)
    linked = subsample(xy[first_rows], _MOST_LINKED, rng)
    _, nearest_linked = scipy.spatial.cKDTree(linked).query(xy)
    tree = hierarchy.ward(linked)
    along = xy[:, np.ptp(xy, axis=0).argmax()]
    candidates = []
    for count in np.unique(np.geomspace(2, len(linked), _CLUSTER_COUNTS_TRIED).astype(int)):
        clusters = hierarchy.fcluster(tree, count, "maxclust")[nearest_linked] - 1
        centres = np.bincount(clusters, along) / np.bincount(clusters)
        fold = centres.argsort().argsort()[clusters] % fold_count
        if np.bincount(fold).max() <= _LARGEST_FOLD * len(xy):
            candidates.append(fold)
    return candidates
