"""Every unit that sampler knows, and how each converts."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

M2_PER_HECTARE = 1e4
_M2_PER_ACRE = 4046.8564224
_GRAMS_PER_POUND = 453.59237


class Unit(NamedTuple):
    """A known unit. Its `size` is in the base unit of its `quantity`, within which it converts."""

    quantity: str
    size: float


# For each quantity, the size of each unit. A key lists a unit's spellings, parted by spaces, and
# as `_plain` leaves them: in lower case, and with u for µ.
_SIZES = {
    "mass fraction": {
        "% percent pct wt% %wt %w/w %m/m g/100g dag/kg": 1e4,
        "‰ g/kg mg/g": 1e3,
        "mg/100g": 10,
        "mg/kg ppm ug/g g/t": 1,
        "ug/kg mcg/kg ppb ng/g": 1e-3,
        "ng/kg pg/g": 1e-6,
        "g/g kg/kg": 1e6,
    },
    "mass in a volume": {
        "g/cm3 g/cc g/ml kg/dm3 kg/l t/m3": 1e6,
        "kg/m3 g/l g/dm3": 1e3,
        "mg/l mg/dm3 ug/ml": 1,
        "ug/l": 1e-3,
    },
    "charge": {"cmol/kg cmolc/kg cmol+/kg meq/100g": 1, "mmolc/kg mmol+/kg meq/kg": 0.1},
    "conductivity": {"s/m": 10, "ds/m ms/cm mmho/cm mmhos/cm": 1, "ms/m": 1e-2, "us/cm": 1e-3},
    "mass on an area": {
        "kg/m2": 1e4,
        "t/ha": 1e3,
        "g/m2": 10,
        "kg/ha": 1,
        "lb/ac lb/acre lbs/ac lbs/acre lb/a lbs/a": (
            _GRAMS_PER_POUND / 1e3 * M2_PER_HECTARE / _M2_PER_ACRE
        ),
    },
    "mass": {"g": 1, "kg": 1e3},
    "length": {
        "m meter meters metre metres": 1,
        "dm decimeter decimeters decimetre decimetres": 0.1,
        "cm centimeter centimeters centimetre centimetres": 1e-2,
        "mm millimeter millimeters millimetre millimetres": 1e-3,
        'in inch inches " ′′ ”': 0.0254,
        "ft foot feet ' ′ ’ ' ′": 0.3048,
        "km kilometer kilometers kilometre kilometres": 1e3,
        "yd yard yards": 0.9144,
        "mi mile miles": 1609.344,
    },
    "area": {
        "m2 sqm": 1,
        "ha hectare hectares": M2_PER_HECTARE,
        "km2 sqkm": 1e6,
        "ft2 sqft": 0.3048**2,
        "ac acre acres": _M2_PER_ACRE,
        "mi2 sqmi": 1609.344**2,
    },
    "volume": {"m3": 1, "yd3": 0.9144**3},
    "speed": {"km/h kph": 1, "mph mi/h": 1.609344},
}
_KNOWN = {
    spelling: Unit(quantity, size)
    for quantity, sizes in _SIZES.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}
_DRY_BASIS = re.compile(
    r"(?i)[\s,(-]+(d\.?w\.?|dm|ds|ts|tm|dry( ?(weight|wt\.?|matter|soil|basis))?|soil)\)?$"
)
_MEASURE = re.compile(r"([-+]?[0-9]*\.?[0-9]+)\s*([^0-9\s.,].*)")
_SO_MANY = re.compile(r"([1-9][0-9]{0,2}(?:,[0-9]{3})+|[1-9][0-9]*)?\s*(.*)", re.DOTALL)
_US_AMOUNT = re.compile(r"(?i)(lbs?|pounds?|tons?|gal|gallons?|oz|fl|qt|pt|bu)\b|#")
_SOMETHING_PER_SOMETHING = re.compile(r"[^\d/][^/]{0,11}/.{1,12}")


def _with_a_slash(text: str) -> str:
    """Rewrite a negative exponent with a slash: `g/cm3` for `g cm⁻³`, `mg/kg` for `mg kg-1`."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    text = re.sub(r"[ .·*]+([A-Za-z]+)\^?-([1-3])$", r"/\1\2", text)
    return re.sub(r"(?<=[A-Za-z])1$", "", text)


@lru_cache(maxsize=1024)
def _plain(text: str) -> str:
    """Normalise a unit, so that `mg kg⁻¹`, `mg/kg DM` and `mg / kg` match. Mg becomes t."""
    text = _with_a_slash(_DRY_BASIS.sub("", text.strip()))
    text = re.sub(r"^Mg(?=\s*/\s*(ha|m))", "t", text)  # before lower case makes it milligrams
    return re.sub(r"[\s()^]", "", text).replace("μ", "u").lower()


def unit_of(text: str) -> Unit | None:
    """The unit that a text spells, or None if it is not known.

    >>> unit_of("mg kg⁻¹") == unit_of("ppm"), unit_of("Mg/ha") == unit_of("t/ha"), unit_of("Olsen")
    (True, True, None)
    """
    return _KNOWN.get(_plain(text))


def conversion_factor(source: str, target: str) -> float | None:
    """The factor that converts from the unit `source` to `target`; None if none is known.

    >>> conversion_factor("g/kg", "%"), conversion_factor("Bq/kg", "Bq / kg")
    (0.1, 1.0)
    >>> conversion_factor("mg/l", "mg/kg") is None
    True
    """
    if _plain(source) == _plain(target):
        return 1.0
    source_unit = unit_of(source)
    target_unit = unit_of(target)
    if source_unit is None or target_unit is None or source_unit.quantity != target_unit.quantity:
        return None
    return source_unit.size / target_unit.size


def looks_like_a_unit(text: str) -> bool:
    """Whether the text is a known unit or is shaped like `Bq/kg`, unlike a method or a year."""
    return unit_of(text) is not None or bool(
        _SOMETHING_PER_SOMETHING.fullmatch(_with_a_slash(text))
    )


def measure_in(text: str, unit: str) -> float:
    """Convert a text such as "50 ft" to a number in `unit`. Raises `ValueError` if it cannot.

    >>> measure_in("50 ft", "m"), round(measure_in("2.5 ac", "ha"), 4)
    (15.24, 1.0117)
    """
    quantity = _KNOWN[_plain(unit)].quantity
    match = _MEASURE.fullmatch(text.strip())
    factor = conversion_factor(match[2], unit) if match else None
    if match is None or factor is None:
        symbols = ", ".join(spellings.split()[0] for spellings in _SIZES[quantity])
        raise ValueError(
            f'"{text[:40]}" is no {quantity}; write a number with a decimal point, followed by one '
            f"of {symbols}, or by nothing for {unit}"
        )
    return float(f"{float(match[1]) * factor:.12g}")


def length_symbol(text: str) -> str | None:
    """The usual symbol of a unit of length, or None if the text is no such unit.

    >>> length_symbol("Feet"), length_symbol('"'), length_symbol("kg")
    ('ft', 'in', None)
    """
    unit = unit_of(text)
    for spellings, size in _SIZES["length"].items():
        if unit == Unit("length", size):
            return spellings.split()[0]
    return None


def length_in_words(symbol: str) -> str:
    """A unit of length spelt for a sentence, since "in in" reads badly."""
    return {"in": "inches", "ft": "feet", "m": "metres"}.get(symbol, symbol)


def centimetres_in(unit: str) -> float:
    """The number of centimetres in a known unit of length."""
    return round(100 * _KNOWN[_plain(unit)].size, 6)


class AmountPerArea(NamedTuple):
    """A unit such as kg/m²: the unit of its `amount`, and how many of its areas a hectare has."""

    amount: str
    areas_per_hectare: float


def amount_per_area(text: str) -> AmountPerArea | None:
    """Parse a unit of amount per area, such as kg/ha; None for any other unit.

    >>> amount_per_area("Mg C ha-1"), amount_per_area("kg/m²").amount, amount_per_area("mg/kg")
    (AmountPerArea(amount='Mg C', areas_per_hectare=1.0), 'kg', None)
    """
    amount, _, area = _with_a_slash(re.sub(r"(?i)\sper\s", "/", text)).rpartition("/")
    amount = amount.strip()
    match = _SO_MANY.fullmatch(re.sub(r"(?<=[A-Za-z])\.", "", area).strip())
    assert match is not None
    so_many, name = match.groups()
    # Beside a metric amount, a small "a" is an are or a year.
    is_an_acre = name == "A" or (name == "a" and _US_AMOUNT.match(amount))
    unit = unit_of("ac" if is_an_acre else name)
    if not amount or unit is None or unit.quantity != "area":
        return None
    size = unit.size * float((so_many or "1").replace(",", ""))
    return AmountPerArea(amount, M2_PER_HECTARE / size)
