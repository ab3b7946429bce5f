"""Target leakage: covariates that are the target itself, and so invalidate any validation."""

from pathlib import Path

import numpy as np

from sampler.core.arrays import Array
from sampler.core.covariates.variables import Variable
from sampler.files.tables.table import matching_headings
from sampler.messages import warn
from sampler.spec.inputs import Covariate, SampleTable
from sampler.spec.maps import MapOptions
from sampler.spec.model import Spec, folder_of, sample_tables
from sampler.spec.target import Target
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples
from sampler.text import fold

_FEWEST_SAMPLES = 8  # fewer could agree by chance
_SAME_VALUES = 0.03  # the mean difference, as a share of the target's spread


def copies_of_the_target(
    spec: Spec, survey: Survey, target: Target, options: MapOptions
) -> tuple[str, ...]:
    """The names of the map's covariates that are copies of the target. Each gets a warning."""
    copies = []
    for variable in survey.select(options.covariates_used(target.trend)):
        if _is_its_column(spec, spec.covariates[variable.name], target):
            sign = "is read from the same column of the same table as"
        elif _has_its_values(variable, survey.samples):
            sign = "has, at the samples, practically the same values as"
        else:
            continue
        key = "the target's `trend`" if variable.name in target.trend else "`map.covariates`"
        warn(
            "target-among-covariates",
            f'The covariate "{variable.name}" {sign} the target {target.label}, so the map is '
            "given its own answers, and no validation can show its skill.",
            f"Remove the covariate, or list only the others in {key}.",
        )
        copies.append(variable.name)
    return tuple(copies)


def _is_its_column(spec: Spec, covariate: Covariate, target: Target) -> bool:
    column = covariate.column or covariate.field
    if not column or not target.column:
        return False
    is_named_alike = matching_headings(column, [target.column]) or matching_headings(
        target.column, [column]
    )
    if covariate.column and spec.area.points:
        covariate = covariate.in_table(spec.area.points, column)
    tables = sample_tables(spec).values()
    return bool(is_named_alike) and any(
        _reads_its_rows(folder_of(spec), covariate, table) for table in tables
    )


def _reads_its_rows(folder: Path, covariate: Covariate, table: SampleTable) -> bool:
    """Whether the covariate is read from the same rows as the results.

    Other rows, such as an earlier year's, make a fair covariate.
    """
    is_same_file = (folder / covariate.name).resolve() == (folder / table.path).resolve()
    is_same_part = (covariate.sheet, covariate.layer) == (table.sheet, table.layer)
    return is_same_file and is_same_part and covariate.where in ({}, table.where)


def _has_its_values(variable: Variable, samples: Samples) -> bool:
    """Whether the covariate equals the results, apart from rounding, the unit or a logarithm.

    Censored results are left out of the comparison.
    """
    own = samples.covariates[variable.row].astype(float)
    is_known = np.isfinite(own) & np.isfinite(samples.values) & ~samples.is_censored
    own = own[is_known]
    values = samples.values[is_known]
    if len(values) < _FEWEST_SAMPLES or np.ptp(values) == 0 or np.ptp(own) == 0:
        return False
    if samples.labels:
        names = variable.labels
        texts = [names[int(value)] if names else f"{value:g}" for value in own]
        results = map(samples.in_words, values)
        return list(map(fold, texts)) == list(map(fold, results))
    if variable.labels:
        return False
    pairs = [(own, values)]
    if values.min() > 0:
        pairs.append((own, np.log(values)))
    if own.min() > 0:
        pairs.append((np.log(own), values))
    return any(_are_proportional(*pair) for pair in pairs)


def _are_proportional(one: Array, other: Array) -> bool:
    """Whether one array is practically a multiple of the other.

    The spread is a mean absolute deviation, so that one shared outlier counts for little.
    """
    factor = (one @ other) / (one @ one)
    spread = np.abs(other - np.median(other)).mean()
    return bool(np.abs(factor * one - other).mean() <= _SAME_VALUES * spread)
