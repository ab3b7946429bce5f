"""The terms of a kriging trend, from covariates that are numbers, directions or classes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from sampler.core.arrays import Array
from sampler.core.covariates.variables import Variable, standardised
from sampler.model.errors import UnsuitableDataError
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples
from sampler.text import count, listing


@dataclass(frozen=True)
class Trend:
    """Covariates, and for each categorical one, by name, the `classes` that get their own mean.

    As with a factor in R, the first class is the intercept, and each other has an indicator.
    """

    variables: Sequence[Variable] = ()
    classes: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, variables: Sequence[Variable], survey: Survey, samples: Samples) -> "Trend":
        """The trend with the classes of the samples, or of the area if there are no samples."""
        classes = {
            variable.name: np.unique(samples.covariates[variable.row]).astype(int)
            if len(samples)
            else np.flatnonzero(_cells_by_class(survey, variable))
            for variable in variables
            if variable.kind == "categorical"
        }
        return cls(variables, classes)

    def __bool__(self) -> bool:
        return bool(self.variables)

    def terms(self, covariates: Array) -> Array:
        """The trend's terms × points, in float32. They are valid only where it `covers`."""
        rows = [np.empty((0, covariates.shape[1]), np.float32)]
        for variable in self.variables:
            if variable.name in self.classes:
                rows.append(self.classes[variable.name][1:, None] == covariates[variable.row])
            else:
                rows.append(standardised([variable], covariates))
        return np.vstack(rows)

    def drift(self, covariates: Array) -> Array:
        """The terms as kriging takes them, points × terms."""
        return self.terms(covariates).T.astype(float)

    def covers(self, covariates: Array) -> Array:
        """Whether each point is in classes that have a mean."""
        is_covered = np.ones(covariates.shape[1], bool)
        for variable in self._categorical():
            is_covered &= np.isin(covariates[variable.row], self.classes[variable.name])
        return is_covered

    def require_cover(self, survey: Survey) -> None:
        """Raise `InputError` if the area has a class whose mean no sample can give."""
        for variable in self._categorical():
            cells = _cells_by_class(survey, variable)
            cells[self.classes[variable.name]] = 0
            unsampled = [
                f'"{variable.labels[code]}" ({count(int(cells[code]), "cell")})'
                for code in np.flatnonzero(cells)
            ]
            if unsampled:
                raise UnsuitableDataError(
                    f'no usable sample lies in these classes of "{variable.name}", so their means '
                    f"are unknown: {listing(unsampled)}",
                    "sample them, merge them with other classes, leave them out of the area, or "
                    f'take "{variable.name}" out of the trend',
                    "target.trend",
                )

    def in_words(self) -> str:
        """The trend's covariates, as part of a sentence; empty if there are none."""
        return listing(
            f"the classes of {variable.name}" if variable.name in self.classes else variable.name
            for variable in self.variables
        )

    def _categorical(self) -> list[Variable]:
        return [variable for variable in self.variables if variable.name in self.classes]


def _cells_by_class(survey: Survey, variable: Variable) -> Array:
    """How many of the area's cells have each of a covariate's labels."""
    cells = np.zeros(len(variable.labels), np.int64)
    for part in survey.chunks():
        cells += np.bincount(survey.values[variable.row, part].astype(int), minlength=len(cells))
    return cells
