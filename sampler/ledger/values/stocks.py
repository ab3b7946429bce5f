"""Stocks in Mg/ha, to a fixed depth or on an equivalent soil mass basis."""

import math
from collections.abc import Sequence

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.ledger.bag_table import BagTable
from sampler.ledger.tables.reported import read_reported
from sampler.ledger.values.profiles import Profile, thicknesses
from sampler.ledger.values.soil_mass_curves import along_a_monotone_spline, along_lines
from sampler.messages import warn
from sampler.spec.depths import SLACK, Depth
from sampler.spec.target import Stock
from sampler.text import count, listing
from sampler.units import conversion_factor

UNIT = "Mg/ha"
_MG_PER_HA_IN_A_G_PER_CM2 = 100
_POSSIBLE_DENSITIES = (0.02, 2.7)  # g/cm³: from peat to solid quartz
_FARTHEST_EXTRAPOLATED = 2  # times a core's own mass


def mass_fraction_in(unit: str) -> float:
    """The factor from a unit of concentration to kg/kg. Raises `InputError` if there is none."""
    fraction = conversion_factor(unit, "kg/kg") if unit else None
    if fraction is None:
        stated = f", not {unit}" if unit else ""
        raise InputError(
            f'a stock needs the unit of its concentration, such as "%" or g/kg{stated}',
            "target.unit",
        )
    return fraction


class _BagNumbers:
    """A property's number for some of a table's bags, in a wanted unit; NaN where there is none."""

    def __init__(self, table: BagTable, bags: Array, name: str, unit: str) -> None:
        lab = table.lab
        located = lab.locate(name)
        rows = lab.rows_of(located)
        rows = rows[np.isin(table.bag_of_row[rows], bags)]
        self._reported = read_reported(lab, located, lab.cells.keep(rows))
        self._bag_of_row = table.bag_of_row[rows]
        self._bags = bags
        numbers = self._in_unit(unit)
        is_known = np.isfinite(numbers)
        totals = np.bincount(self._bag_of_row[is_known], numbers[is_known], len(table.bags))
        counts = np.bincount(self._bag_of_row[is_known], minlength=len(table.bags))
        self.values = np.where(counts, totals / counts.clip(1), np.nan)[bags]

    def _in_unit(self, wanted: str) -> Array:
        """The numbers in the wanted unit. One below its limit, as stones may be, is half of it."""
        reported = self._reported
        if (rows := np.flatnonzero(reported.is_unreadable | reported.is_above)).size:
            where = reported.cells.at(rows, reported.column)
            raise InputError(f"{where}: not a number; correct it, or leave it empty")
        factors = [conversion_factor(unit, wanted) if unit else 1 for unit in reported.units]
        if None in factors:
            row = factors.index(None)
            where = reported.cells.at([row], reported.column)
            raise InputError(f"{where}: {reported.units[row]} does not convert to {wanted}")
        if (rows := np.flatnonzero(reported.is_below & np.isfinite(reported.values))).size:
            warn(
                "stock-input-substituted",
                f"{reported.cells.at(rows, reported.column)}: in calculating the mass of soil, a "
                "value below its limit is taken as half the limit.",
            )
        numbers = np.where(reported.is_below, reported.values / 2, reported.values)
        return np.where(reported.is_rejected, np.nan, numbers * np.array(factors, dtype=float))

    def at(self, is_listed: Array) -> str:
        """The file, column and rows of these bags' numbers, for a message."""
        rows = np.flatnonzero(np.isin(self._bag_of_row, self._bags[is_listed]))
        return self._reported.cells.at(rows, self._reported.column)


def soil_masses(table: BagTable, bags: Array, thickness: Array, stock: Stock) -> Array:
    """The mass of fine soil in each bag's layer, in Mg/ha, or NaN. `thickness` is in cm."""
    if stock.bulk_density:
        numbers = _BagNumbers(table, bags, stock.bulk_density, "g/cm3")
        density = numbers.values
        fix = "if these are kg/m³, put that in the heading, as in `density (kg/m3)`"
    else:
        assert stock.dry_mass and stock.cores and stock.core_diameter
        numbers = _BagNumbers(table, bags, stock.dry_mass, "g")
        cored_cm2 = stock.cores * math.pi * (stock.core_diameter / 20) ** 2
        density = numbers.values / (cored_cm2 * thickness)
        fix = "check that this is grams, that core_diameter is millimetres, and the number of cores"
    lowest, highest = _POSSIBLE_DENSITIES
    is_impossible = (density < lowest) | (density > highest)
    if is_impossible.any():
        raise InputError(
            f"{numbers.at(is_impossible)}: no soil has a bulk density of "
            f"{density[is_impossible][0]:.3g} g/cm³; {fix}"
        )
    if stock.coarse_fragments:
        density = density * (1 - _coarse_fractions(table, bags, stock.coarse_fragments))
    return np.asarray(_MG_PER_HA_IN_A_G_PER_CM2 * density * thickness)


def _coarse_fractions(table: BagTable, bags: Array, name: str) -> Array:
    numbers = _BagNumbers(table, bags, name, "kg/kg")
    is_impossible = (numbers.values < 0) | (numbers.values >= 1)
    if is_impossible.any():
        raise InputError(
            f"{numbers.at(is_impossible)}: not a fraction from 0 to 1; if these are per cent, "
            "put (%) in the heading"
        )
    return np.asarray(numbers.values)


def stock_in_range(wanted: Depth, profile: Profile, values: Sequence[float]) -> float:
    """The fixed-depth stock: Σ concentration × soil mass × the layer's share within the range."""
    total = 0.0
    for increment, value, inside in zip(
        profile.increments, values, thicknesses(profile, wanted), strict=True
    ):
        assert increment.depth is not None
        top, bottom = increment.depth
        total += value * increment.soil_mass * inside / (bottom - top)
    return total


def stock_at_mass(stock: Stock, profile: Profile, values: Sequence[float]) -> float:
    """The cumulative stock at a cumulative soil mass, as in Verra VM0042."""
    assert stock.reference_mass is not None
    if not np.isfinite(values).all():  # a bound that censoring leaves open
        return float(np.sum(values))
    layer_masses = np.array([increment.soil_mass for increment in profile.increments])
    masses = np.cumsum([0, *layer_masses])
    stocks = np.cumsum([0, *(layer_masses * values)])
    if profile.rock_depth is not None and stock.reference_mass >= masses[-1]:
        return float(stocks[-1])
    read_off = along_lines if stock.interpolation == "linear" else along_a_monotone_spline
    return read_off(masses, stocks, stock.reference_mass)


def reaching(by_site: dict[int, Profile], reference: float) -> dict[int, Profile]:
    """The profiles that can give a stock at the reference mass, each cut at its first gap."""
    usable = {}
    without_surface = []
    beyond_core = []
    too_short = []
    for site, profile in by_site.items():
        profile = _from_the_surface(profile)
        mass = sum(increment.soil_mass for increment in profile.increments)
        if profile.rock_depth is not None:
            usable[site] = profile
        elif not profile.increments:
            without_surface.append(profile.site)
        elif reference > _FARTHEST_EXTRAPOLATED * mass:
            too_short.append(profile.site)
        else:
            usable[site] = profile
            if reference > 1.001 * mass:
                beyond_core.append(profile.site)
    problem = f"{reference:g} Mg/ha is over twice the mass of the core"
    if too_short and not usable:
        raise InputError(f"{problem} at every site; lower it", "target.stock.reference_mass")
    if too_short:
        warn(
            "cores-too-short",
            f"There is no stock where the reference mass of {problem}: {listing(too_short)}.",
        )
    if without_surface:
        warn(
            "top-layer-missing",
            f"There is no stock where the top layer has no result: {listing(without_surface)}.",
        )
    if beyond_core:
        warn(
            "stock-extrapolated",
            f"The reference mass of {reference:g} Mg/ha lies beyond the core at "
            f"{count(len(beyond_core), 'site')}, where the stock is extrapolated: "
            f"{listing(beyond_core)}.",
        )
    return usable


def _from_the_surface(profile: Profile) -> Profile:
    unbroken = []
    reached = 0.0
    for increment in profile.increments:
        if increment.depth is None or increment.depth.top > reached + SLACK:
            break
        unbroken.append(increment)
        reached = increment.depth.bottom
    rests_on_rock = profile.rock_depth is not None and reached > profile.rock_depth - SLACK
    return Profile(profile.site, unbroken, profile.rock_depth if rests_on_rock else None)
