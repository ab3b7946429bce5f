"""Spots undeclared nodata values and undeclared classes, before resampling smears them."""

import numpy as np

from sampler.core.arrays import Array
from sampler.core.covariates import Kind
from sampler.errors import InputError

_ALWAYS = (-9999, -99999, -999999, -32768, -32767, -2147483648, -2147483647)
_IF_APART = (-999, -9999.9, -999.9, -99, 255, 999, 9999, 32767, 65535, 99999)
_HUGE = 1e30
_FEW = 20


class Screen:
    """Sees a layer's stored values strip by strip."""

    def __init__(self, name: str, kind: Kind) -> None:
        self.name, self.kind = name, kind
        self._ends: set[float] = set()
        self._distinct: set[float] | None = set()

    def see(self, values: Array) -> None:
        if not values.size:
            return
        low, high = values.min(), values.max()
        self._ends |= {float(low), float(high)}
        if _is_suspect(float(low)) or _is_suspect(float(high)):
            inner = values[(values > low) & (values < high)]
            self._ends |= {float(inner.min()), float(inner.max())} if inner.size else set()
        for part in (values[:: 1 + values.size // 500], values):  # a glance mostly settles it
            if self._distinct is not None:
                self._distinct |= set(np.unique(part)[: _FEW + 1].tolist())
                if len(self._distinct) > _FEW or any(value % 1 for value in self._distinct):
                    self._distinct = None

    @property
    def looks_categorical(self) -> bool:
        return self._distinct is not None and len(self._distinct) > 1

    def raise_on_sentinel(self, fix: str = "") -> None:
        ends = sorted(self._ends)
        for value in ends[:1] + ends[-1:]:
            if _is_suspect(value) and self._stands_apart(value, [v for v in ends if v != value]):
                raise InputError(
                    f"{self.name} holds {value:.7g}, which likely stands for no data; "
                    + (fix or f"add `nodata: {value:.10g}` to this layer")
                )

    def _stands_apart(self, value: float, others: list[float]) -> bool:
        if abs(value) > _HUGE:
            return True
        if not others or self.kind == "categorical":
            return value in _ALWAYS
        gap = min(abs(value - others[0]), abs(value - others[-1]))
        spread = others[-1] - others[0]
        return gap > 0.1 * abs(value) if value in _ALWAYS else gap > 2 * spread > 0


def _is_suspect(value: float) -> bool:
    return abs(value) > _HUGE or round(value, 2) in _ALWAYS + _IF_APART
