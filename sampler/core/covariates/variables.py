"""Covariate values over an area, and the statistics that scale them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sampler.core.arrays import Array, blocks

Kind = Literal["continuous", "categorical", "circular"]
_VALUES_PER_BLOCK = 1 << 20


@dataclass(frozen=True)
class Variable:
    """One covariate. A categorical one's values are positions in `labels`.

    `codes` are what its file stores for those labels, which an attribute table may have named.
    `row` is its row in any array of covariates × places. The statistics are in its own units.
    For a direction, `mean` is the circular mean and `sd` the root mean square angle from it.
    """

    name: str
    row: int
    kind: Kind
    low: float
    high: float
    mean: float
    sd: float
    labels: tuple[str, ...] = ()
    codes: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        """How many rows `standardised` makes of it."""
        return {"continuous": 1, "circular": 2, "categorical": len(self.labels)}[self.kind]

    @classmethod
    def of(
        cls, name: str, row: int, kind: Kind, values: Array, labels: Sequence[str]
    ) -> "Variable":
        """A covariate with the statistics of `values`, one for each cell. `sd` divides by n.

        A direction is in degrees, and its mean is the direction of the sum of its unit vectors.
        """
        parts = [values[part] for part in blocks(len(values), _VALUES_PER_BLOCK)]
        if kind == "circular":
            resultant = sum(np.exp(1j * np.radians(part, dtype=float)).sum() for part in parts)
            mean = float(np.degrees(np.angle(resultant)) % 360)
            squares = sum(np.square(turn(part.astype(float) - mean)).sum() for part in parts)
        else:
            mean = float(values.mean(dtype=float))
            squares = sum(_squares_about(mean, part) for part in parts)
        return cls(
            name=name,
            row=row,
            kind=kind,
            low=float(values.min()),
            high=float(values.max()),
            mean=mean,
            sd=float(np.sqrt(squares / len(values))),
            labels=tuple(labels),
        )


def _squares_about(mean: float, values: Array) -> float:
    """Σ (value − mean)², in double precision."""
    deviations = np.subtract(values, mean, dtype=float)
    return float(np.square(deviations, out=deviations).sum())


def turn(degrees: Array) -> Array:
    """A difference of directions, brought into −180…180.

    >>> turn(np.array([359 - 1, 1 - 359]))
    array([-2,  2])
    """
    return (degrees + 180) % 360 - 180


def on_circle(degrees: Array) -> list[Array]:
    """Directions as points on the unit circle: their cosines, then their sines."""
    radians = np.radians(degrees, dtype=float)
    return [np.cos(radians), np.sin(radians)]


def standardised(variables: Sequence[Variable], values: Array) -> Array:
    """Rows of coordinates in which plain Euclidean distance is fair to every covariate.

    A number becomes its z-score; a direction a point on the unit circle; a class one 0/1 row for
    each label. So two unlike places are about √2 apart in each covariate, whatever its kind.
    `values` is covariates × places, and the result is coordinates × places, in float32.
    """
    rows: list[Array] = []
    for variable in variables:
        covariate = values[variable.row]
        if variable.kind == "categorical":
            rows += [covariate == code for code in range(len(variable.labels))]
        elif variable.kind == "circular":
            rows += on_circle(covariate)
        else:
            rows.append((covariate.astype(float) - variable.mean) / variable.sd)
    return np.array(rows, dtype=np.float32).reshape(len(rows), values.shape[1])
