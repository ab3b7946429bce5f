"""Decide where to sample soil.

The names in `__all__` are the public API. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sampler._version import __version__
from sampler.errors import InputError, SamplerError, UnmetError

if TYPE_CHECKING:
    from sampler.campaign.design import Result, run
    from sampler.spec.loader import load

__all__ = ["InputError", "Result", "SamplerError", "UnmetError", "__version__", "load", "run"]

# Imported on first use, so that `sampler --help` does not wait for numpy and GDAL.
_HOMES = {"load": "spec.loader", "run": "campaign.design", "Result": "campaign.design"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sampler' has no attribute {name!r}")
    return getattr(import_module(f"sampler.{_HOMES[name]}"), name)
