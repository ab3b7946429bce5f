"""Stocks in Mg/ha: down to a depth, or down to an equivalent mass of soil."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.tables.stated_units import units_of_rows
from sampler.files.tables.table import TextTable
from sampler.messages import warn
from sampler.spec.depths import SLACK
from sampler.spec.target import Stock
from sampler.survey.lab.layers import Profile, Reading
from sampler.text import count, listing
from sampler.units import conversion_factor

UNIT = "Mg/ha"
_MG_PER_HA_IN_A_G_PER_CM2 = 100
_POSSIBLE_DENSITIES = (0.02, 2.7)  # g/cm³: from peat to solid quartz
_FARTHEST_EXTRAPOLATED = 2  # times a core's own mass


def mass_fraction_in(unit: str) -> float:
    """The share of the soil's mass that one of this unit is. Raises `InputError` if none."""
    fraction = conversion_factor(unit, "kg/kg") if unit else None
    if fraction is None:
        stated = f", not {unit}" if unit else ""
        raise InputError(
            f'a stock needs the unit of its concentration, such as "%" or g/kg{stated}',
            "target.unit",
        )
    return fraction


def soil_masses(table: TextTable, thickness: Array, stock: Stock) -> Array:
    """The fine soil in each row's layer, in Mg/ha; NaN where it is not known. `thickness` is cm."""
    if stock.bulk_density:
        column = table.column(stock.bulk_density)
        density = _in_unit(table, column, "g/cm3")
        fix = "if these are kg/m³, put that in the heading, as in `density (kg/m3)`"
    else:
        assert stock.dry_mass and stock.cores and stock.core_diameter
        column = table.column(stock.dry_mass)
        cored_cm2 = stock.cores * math.pi * (stock.core_diameter / 20) ** 2
        density = _in_unit(table, column, "g") / (cored_cm2 * thickness)
        fix = "check that this is grams, that core_diameter is millimetres, and the number of cores"
    lowest, highest = _POSSIBLE_DENSITIES
    impossible = np.flatnonzero((density < lowest) | (density > highest))
    if impossible.size:
        raise InputError(
            f"{table.at(impossible, column)}: no soil has a bulk density of "
            f"{density[impossible[0]]:.3g} g/cm³; {fix}"
        )
    if stock.coarse_fragments:
        density = density * (1 - _coarse_fractions(table, table.column(stock.coarse_fragments)))
    return np.asarray(_MG_PER_HA_IN_A_G_PER_CM2 * density * thickness)


def _in_unit(table: TextTable, column: int, wanted: str) -> Array:
    """A column's numbers, converted from any unit that the table states."""
    values = table.numbers(column)
    for row, unit in enumerate(units_of_rows(table, column)):
        factor = conversion_factor(unit, wanted) if unit else 1
        if factor is None:
            raise InputError(f"{table.at([row], column)}: {unit} does not convert to {wanted}")
        values[row] *= factor
    return values


def _coarse_fractions(table: TextTable, column: int) -> Array:
    fractions = _in_unit(table, column, "kg/kg")
    impossible = np.flatnonzero((fractions < 0) | (fractions >= 1))
    if impossible.size:
        raise InputError(
            f"{table.at(impossible, column)}: not a fraction from 0 to 1; if these are per cent, "
            "put (%) in the heading"
        )
    return fractions


def stock_in_range(layers: Sequence[Reading], thickness: Array) -> float:
    """Σ concentration × soil mass, each layer counting by its part in the range."""
    total = 0.0
    for layer, inside in zip(layers, thickness, strict=True):
        assert layer.depth is not None
        total += layer.value * layer.soil_mass * inside / (layer.depth.bottom - layer.depth.top)
    return total


def at_reference_mass(by_site: dict[int, Profile], reference: float) -> dict[int, float]:
    """Each site's cumulative stock at a cumulative soil mass, in Mg/ha, as in Verra VM0042.

    It is read off a natural cubic spline through the origin and the bottom of each layer. Only
    layers that follow on from the surface count.
    """
    values = {}
    without_surface = []
    beyond_core = []
    too_short = []
    for site, profile in by_site.items():
        layers = _from_the_surface(profile.layers)
        if not layers:
            without_surface.append(profile.site)
            continue
        masses = np.cumsum([0, *(layer.soil_mass for layer in layers)])
        if reference > _FARTHEST_EXTRAPOLATED * masses[-1]:
            too_short.append(profile.site)
            continue
        stocks = np.cumsum([0, *(layer.value * layer.soil_mass for layer in layers)])
        spline = scipy.interpolate.CubicSpline(masses, stocks, bc_type="natural")
        values[site] = float(spline(reference))
        if reference > 1.001 * masses[-1]:
            beyond_core.append(profile.site)
    problem = f"{reference:g} Mg/ha is over twice the mass of the core"
    if too_short and not values:
        raise InputError(f"{problem} at every site; lower it", "target.stock.reference_mass")
    if too_short:
        warn(f"There is no stock where {problem}: {listing(too_short)}.")
    if without_surface:
        warn(f"There is no stock where the top layer has no result: {listing(without_surface)}.")
    if beyond_core:
        warn(
            f"The reference mass of {reference:g} Mg/ha lies beyond the core at "
            f"{count(len(beyond_core), 'site')}, whose stock is extrapolated: "
            f"{listing(beyond_core)}."
        )
    return values


def _from_the_surface(layers: Sequence[Reading]) -> list[Reading]:
    unbroken = []
    reached = 0.0
    for layer in layers:
        if layer.depth is None or layer.depth.top > reached + SLACK:
            break
        unbroken.append(layer)
        reached = layer.depth.bottom
    return unbroken
