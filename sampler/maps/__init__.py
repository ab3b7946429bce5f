"""The mapping methods. Each is the class `Method` in the module named after it."""

from importlib import import_module
from typing import Any

from sampler.maps.mapper import Mapper
from sampler.model.errors import UnsuitableDataError
from sampler.spec.maps import MapOptions, methods_for
from sampler.spec.target import Target
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples


def require_suitable(options: MapOptions, target: Target) -> None:
    """Raise `InputError` unless the method can map the target's kind of property."""
    if target.block and not options.predicts_blocks:
        raise UnsuitableDataError(
            "the mapping method cannot predict the mean over a block",
            "remove `block`, or map with kriging or gaussian_process",
            "target.block",
            problem=f"{options.method} cannot predict the mean over a block",
        )
    if target.kind in options.can_map:
        return
    fix = f"use {' or '.join(sorted(methods_for(target.kind)))}"
    if target.kind == "continuous":
        fix = f"set `kind: categorical`, or {fix}"
    cannot = f"cannot map a {target.kind} property"
    raise UnsuitableDataError(
        f"the mapping method {cannot}", fix, "map.method", problem=f"{options.method} {cannot}"
    )


def fit_mapper(
    survey: Survey, target: Target, options: MapOptions, samples: Samples
) -> Mapper[Any]:
    """The method that `options` name, fitted to these samples."""
    require_suitable(options, target)
    method: type[Mapper[Any]] = import_module(f"{__name__}.{options.method}").Method
    return method(survey, target, options, samples)
