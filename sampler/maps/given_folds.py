"""The folds of a cross-validation that the user gives in a column of the samples."""

from collections import Counter
from typing import Any

import numpy as np
import scipy

from sampler.errors import InputError
from sampler.ledger.round import Round
from sampler.ledger.site_classes import classes_in_the_tables
from sampler.maps.mapper import Mapper
from sampler.text import listing

_FEWEST_LEFT = 2  # samples, once a fold is held out


def given_folds(mapper: Mapper[Any], round: Round) -> list[str] | None:
    """The fold of each of the mapper's samples, if `map.folds` names a column.

    Samples that were averaged at one place take the fold of the first of them.
    """
    column = mapper.options.folds
    if not isinstance(column, str):
        return None
    fold_of_site = classes_in_the_tables(round, column)
    if not fold_of_site:
        raise InputError(
            f'the samples have no column "{column}"; name one, or give a number', "map.folds"
        )
    samples = mapper.samples
    sites = round.rows[~round.ledger.is_validation[round.rows]]
    places, first_rows = np.unique(round.ledger.xy[sites], axis=0, return_index=True)
    _, nearest = scipy.spatial.cKDTree(places).query(samples.xy)
    folds = [fold_of_site.get(site, "") for site in sites[first_rows][nearest].tolist()]
    if "" in folds:
        names = listing(name for name, fold in zip(samples.ids, folds, strict=True) if not fold)
        raise InputError(f'these samples have no "{column}": {names}; fill it in', "map.folds")
    if len(folds) - max(Counter(folds).values()) < _FEWEST_LEFT:
        raise InputError(
            f'nearly all the samples have the same "{column}"; give two folds or more', "map.folds"
        )
    return folds
