"""The area of applicability: where the covariates are like those of the samples."""

from collections.abc import Sequence

import numpy as np

from sampler.content import Layer
from sampler.core.arrays import Array, blocks
from sampler.core.compute.parallel import parallel_map
from sampler.core.covariates.applicability import Applicability
from sampler.core.covariates.variables import Variable
from sampler.messages import warn
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples
from sampler.text import percent

_NAME = "applicability"
_CLASSES = {0: "Like the samples", 1: "Unlike the samples"}
_MUCH = 0.25  # of the area
_CELLS_AT_ONCE = 1 << 16


def applicability_layers(
    survey: Survey, variables: Sequence[Variable], importance: Array, samples: Samples
) -> dict[str, Layer]:
    """The area of applicability; nothing without covariates, or for composites over zones."""
    if not variables or samples.are_zonal:
        return {}
    applicability = Applicability(variables, importance, samples.covariates)
    parts = blocks(survey.size, _CELLS_AT_ONCE)
    pieces = parallel_map(lambda part: applicability.holds(survey.values[:, part]), parts)
    codes = (~np.concatenate(pieces)).astype(np.int8)
    return {_NAME: Layer("Area of applicability", codes, _CLASSES, ordered=True)}


def applicable_share(layers: dict[str, Layer]) -> float | None:
    """The share of the cells in the area of applicability; None if that was not mapped."""
    return 1 - float(layers[_NAME].values.mean()) if _NAME in layers else None


def warn_if_inapplicable(layers: dict[str, Layer]) -> None:
    """Warn if much of the map is outside the area of applicability."""
    share = applicable_share(layers)
    if share is not None and 1 - share > _MUCH:
        warn(
            "outside-applicability",
            f"In {percent(1 - share)} of the area the covariates are unlike any sample's. That "
            "ground is outside the area of applicability, and the map's errors may be larger "
            "there than the validation shows.",
            "Take the next samples there.",
        )
