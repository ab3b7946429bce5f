"""The design methods. Each is the class `Method` in the module named after it."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

from sampler.designs.common.strategy import Strategy
from sampler.spec.designs import DesignOptions
from sampler.spec.target import Target


def strategy_for(options: DesignOptions, targets: Sequence[Target] = ()) -> Strategy[Any]:
    """The method that the options name, set up with them. Only its own module is loaded."""
    module = import_module(f"{__name__}.{options.method}")
    strategy: Strategy[Any] = module.Method(options, targets)
    return strategy
