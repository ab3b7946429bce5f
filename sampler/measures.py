"""Lengths, areas and volumes in words, in the units that a spec's `report.units` asks for.

Values come in metres, hectares and cubic metres, as everywhere else. Only the words change.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from sampler.text import figure, short_figure
from sampler.units import conversion_factor


class Shown(NamedTuple):
    """A unit on paper. A value in sampler's own unit is multiplied by `factor` to be in it."""

    symbol: str
    factor: float = 1
    heading: str = ""


class UnitSystem(NamedTuple):
    """The units on paper. `far` is for long distances, and `small_area` for those kept in m²."""

    name: str
    length: Shown
    far: Shown
    area: Shown
    small_area: Shown
    volume: Shown
    speed: Shown


def _shown(symbol: str, own_unit: str, heading: str = "") -> Shown:
    factor = conversion_factor(own_unit, symbol)
    assert factor is not None
    return Shown(symbol, factor, heading or symbol)


_SYSTEMS = {
    "metric": UnitSystem(
        name="metric",
        length=_shown("m", "m"),
        far=_shown("km", "m"),
        area=_shown("ha", "ha", "Hectares"),
        small_area=_shown("m²", "m²"),
        volume=_shown("m³", "m³"),
        speed=_shown("km/h", "km/h"),
    ),
    "us": UnitSystem(
        name="us",
        length=_shown("ft", "m"),
        far=_shown("mi", "m", "Miles"),
        area=_shown("ac", "ha", "Acres"),
        small_area=_shown("ft²", "m²"),
        volume=_shown("yd³", "m³"),
        speed=_shown("mph", "km/h"),
    ),
}
_in_use: ContextVar[UnitSystem] = ContextVar("units", default=_SYSTEMS["metric"])
_FAR_FROM = 2000  # metres


def shown() -> UnitSystem:
    """The units in use."""
    return _in_use.get()


def is_metric() -> bool:
    """Whether the units on paper are those of the data files and of the coordinates."""
    return shown().name == "metric"


@contextmanager
def shown_in(system: str) -> Iterator[None]:
    """Word all lengths, areas and volumes inside the block in this system of units."""
    token = _in_use.set(_SYSTEMS[system])
    try:
        yield
    finally:
        _in_use.reset(token)


def length(metres: float) -> str:
    """A distance, roughly, in the unit that suits it.

    >>> length(850.4), length(12345)
    ('850 m', '12.3 km')
    """
    units = shown()
    if metres >= _FAR_FROM:
        return f"{metres * units.far.factor:,.1f} {units.far.symbol}"
    value = metres * units.length.factor
    digits = f"{value:,.0f}" if value >= 10 else f"{value:.2g}"
    return f"{digits} {units.length.symbol}"


def exact_length(metres: float) -> str:
    """A length that someone has set, or is to set.

    >>> with shown_in("us"):
    ...     exact_length(15.24), exact_length(5)
    ('50 ft', '16.4 ft')
    """
    unit = shown().length
    digits = f"{metres:g}" if is_metric() else short_figure(metres * unit.factor)
    return f"{digits} {unit.symbol}"


def area(hectares: float, digits: int = 3) -> str:
    """An area with its unit, such as "37.6 ha" or "93.0 ac"."""
    unit = shown().area
    return f"{figure(hectares * unit.factor, digits)} {unit.symbol}"


def field_size(hectares: float) -> str:
    """The area of a field or a farm, with no symbol: to a tenth, or finer if it is small.

    >>> field_size(168.47), field_size(5.934)
    ('168.5', '5.93')
    """
    size = hectares * shown().area.factor
    return f"{size:,.1f}" if size >= 10 else figure(size)


def field_area(hectares: float) -> str:
    """A `field_size` with its symbol."""
    return f"{field_size(hectares)} {shown().area.symbol}"


def round_number(most: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is at most `most`.

    >>> round_number(730), round_number(19)
    (500, 10)
    """
    power = 10 ** math.floor(math.log10(most))
    return max(step * power for step in (1, 2, 5) if step * power <= most)


def scale_bar(most_metres: float) -> tuple[float, str]:
    """The longest round length that fits, in metres; and its label.

    >>> scale_bar(730), scale_bar(2400)
    ((500.0, '500 m'), (2000.0, '2 km'))
    """
    units = shown()
    unit = units.far if most_metres * units.far.factor >= 1 else units.length
    number = round_number(most_metres * unit.factor)
    return number / unit.factor, f"{number:g} {unit.symbol}"
