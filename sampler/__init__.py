"""Decide where to sample soil.

`map` and the names in `__all__` are the public API. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sampler._version import __version__
from sampler.errors import InputError, SamplerError, UnmetError

if TYPE_CHECKING:
    from sampler.campaign.check import CheckResult, check
    from sampler.campaign.comparison import CompareResult, compare
    from sampler.campaign.design import Result, run
    from sampler.campaign.estimating import EstimateResult, estimate
    from sampler.campaign.mapping import MapResult
    from sampler.campaign.mapping import map as map
    from sampler.campaign.sizing import SizeResult, size
    from sampler.campaign.status import StatusResult, status
    from sampler.spec.loader import load

# `map` is public too, but `from sampler import *` must not hide Python's own.
__all__ = [
    "CheckResult",
    "CompareResult",
    "EstimateResult",
    "InputError",
    "MapResult",
    "Result",
    "SamplerError",
    "SizeResult",
    "StatusResult",
    "UnmetError",
    "__version__",
    "check",
    "compare",
    "estimate",
    "load",
    "run",
    "size",
    "status",
]

# Imported on first use, so that `sampler --help` does not wait for numpy and GDAL.
_HOMES = {
    "load": "spec.loader",
    "check": "campaign.check",
    "CheckResult": "campaign.check",
    "compare": "campaign.comparison",
    "CompareResult": "campaign.comparison",
    "run": "campaign.design",
    "Result": "campaign.design",
    "map": "campaign.mapping",
    "MapResult": "campaign.mapping",
    "size": "campaign.sizing",
    "SizeResult": "campaign.sizing",
    "estimate": "campaign.estimating",
    "EstimateResult": "campaign.estimating",
    "status": "campaign.status",
    "StatusResult": "campaign.status",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sampler' has no attribute {name!r}")
    return getattr(import_module(f"sampler.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*__all__, *_HOMES})
