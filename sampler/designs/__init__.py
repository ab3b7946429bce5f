"""The design methods. Each is the class `Method` in the module named after it."""

from importlib import import_module
from typing import Any

from sampler.designs.common.strategy import Strategy
from sampler.spec.designs import DesignOptions
from sampler.spec.target import Target


def strategy_for(options: DesignOptions, target: Target | None = None) -> Strategy[Any]:
    strategy: Strategy[Any] = import_module(f"{__name__}.{options.method}").Method(options, target)
    return strategy
