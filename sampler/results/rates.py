"""The rates of every product on every field, as tables and in words."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from sampler.maps.prescriptions import Application, Prescription, prescribe
from sampler.maps.products import Product
from sampler.measures import area, field_area
from sampler.messages import pass_on, warn
from sampler.notices import Notice
from sampler.survey.model import Survey
from sampler.text import listing, percent, short_figure

RATE_COLUMNS = ("field", "product", "unit", "hectares", "mean_rate", "total", "total_unit", "basis")
_MOST_NAMED = 30
_WORTH_SAYING = 0.01  # of a field
NO_ADVICE = (
    "The rates come from the rate tables that were supplied: sampler gives no agronomic advice. "
    "The rate files have not been tried in a real controller, so check each field's rates and "
    "units on the display before spreading."
)


@dataclass(frozen=True)
class Rates:
    """The `products` whose targets could be mapped, and a prescription for each field.

    `unmapped` has the target of each other product, by the product's name.
    """

    products: list[Product] = field(default_factory=list)
    prescriptions: list[Prescription] = field(default_factory=list)
    unmapped: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, survey: Survey, products: list[Product], unmapped: dict[str, str]) -> "Rates":
        """Work out the prescriptions, and warn wherever a rate does not follow the map."""
        rates = cls(products, prescribe(survey, products) if products else [], unmapped)
        for product in products:
            if product.why_uniform and product.table.use == "auto":
                warn(
                    "uniform-rate-used",
                    _uniform_in_words(product),
                    "Set `use: map` to follow the map regardless.",
                )
        for doubt in rates.doubts():
            pass_on(doubt)
        return rates

    @property
    def hectares(self) -> float:
        """The total area of all the fields."""
        return sum(prescription.hectares for prescription in self.prescriptions)

    def of_product(self, product: Product) -> list[tuple[Prescription, Application]]:
        """The prescription and the application of each field that gets this product."""
        return [
            (prescription, application)
            for prescription in self.prescriptions
            for application in prescription.applications
            if application.product is product
        ]

    def total(self, product: Product) -> float:
        """The amount of a product to order, in its `total_unit`."""
        return sum(application.total for _, application in self.of_product(product))

    def rows(self) -> list[dict[str, Any]]:
        """The table of `rates.csv`."""
        rows = []
        for prescription in self.prescriptions:
            for own in prescription.applications:
                table = own.product.table
                figures = (own.hectares.sum(), own.mean_rate, own.total)
                row = (
                    prescription.field.name,
                    table.name,
                    table.unit,
                    *(float(f"{figure:.8g}") for figure in figures),
                    table.total_unit,
                    "field_mean" if own.product.why_uniform else "map",
                )
                rows.append(dict(zip(RATE_COLUMNS, row, strict=True)))
        return rows

    def record(self) -> dict[str, Any]:
        """The rates' entries in `validation.json`; none without products."""
        if not self.products:
            return {}
        return {"rates": self.rows(), "rates_assumptions": self.assumptions()}

    def in_words(self) -> list[str]:
        """How much of each product to order."""
        return [self._order(product) for product in self.products]

    def _order(self, product: Product) -> str:
        table = product.table
        given = self.of_product(product)
        treated = sum(float(own.hectares[own.rates > 0].sum()) for _, own in given)
        if not treated:
            return f"{table.name}: none."
        total = amount(self.total(product))
        return f"{table.name}: {total} {table.total_unit}, spread on {field_area(treated)}."

    def assumptions(self) -> list[str]:
        """How each product's rates were made."""
        return [self._account(product) for product in self.products]

    def _account(self, product: Product) -> str:
        table = product.table
        sentences = [_uniform_in_words(product)]
        if not product.why_uniform:
            sentences = [
                f"The rate of {table.name} follows the map of {product.mapper.target.title}."
            ]
            if product.validation is None and product.mapper.zone_values is not None:
                sentences.append(
                    "Each zone's rate is set by its own soil test, whose error is unknown."
                )
        sentences.append(_table_in_words(product))
        if product.step:
            sentences.append(f"Rates are rounded to the nearest {product.step:g} {table.unit}.")
        return " ".join([*sentences, *self._merging_in_words(product)])

    def _merging_in_words(self, product: Product) -> list[str]:
        applications = [application for _, application in self.of_product(product)]
        departures = np.concatenate([np.empty(0), *(own.departures for own in applications)])
        if not departures.any():
            return []
        limits = [own.least_hectares for own in applications]
        least = dict.fromkeys([area(min(limits), 2), area(max(limits), 2)])
        changes = departures[departures > 0]
        return [
            f"Patches under {' to '.join(least)} were merged. That changed the rate on "
            f"{percent(len(changes) / len(departures))} of the ground, by {amount(changes.mean())} "
            f"{product.table.unit} on average and {amount(changes.max())} at most."
        ]

    def doubts(self) -> list[Notice]:
        """What whoever orders or spreads must know: where rates are missing, or are guessed."""
        doubts = [
            Notice("product-without-rates", f"{name} has no rates, because {target} is not mapped.")
            for name, target in self.unmapped.items()
        ]
        for product in self.products:
            doubts += _doubts_of_the_table(product)
            doubts += _doubts_of_the_map(product)
            doubts += self._doubts_of_the_fields(product)
        return doubts

    def _doubts_of_the_fields(self, product: Product) -> Iterator[Notice]:
        name = product.table.name
        given = self.of_product(product)
        names = {prescription.field.name for prescription, _ in given}
        if lacking := [own.field.name for own in self.prescriptions if own.field.name not in names]:
            yield Notice(
                "field-without-rate",
                f"{name} has no rate where there is no result: {listing(lacking, _MOST_NAMED)}.",
            )
        filled = [
            f"{prescription.field.name} ({percent(application.filled_share)})"
            for prescription, application in given
            if application.filled_share >= _WORTH_SAYING
        ]
        if filled:
            yield Notice(
                "rate-gaps-filled",
                f"{name}: ground with no result gets the rate for its field's mean, in "
                f"{listing(filled, _MOST_NAMED)}.",
            )
        unsampled = [own.field.name for own, _ in given if not product.results_in(own.field).size]
        if unsampled and product.mapper.zone_values is None:
            yield Notice(
                "rates-without-samples",
                f"{name}: the rates of {listing(unsampled, _MOST_NAMED)} rest on other fields' "
                "results alone.",
            )


def _doubts_of_the_map(product: Product) -> list[Notice]:
    name = product.table.name
    if product.why_uniform:
        return []
    if product.validation and product.validation.skill != "clear":
        text = f"{name} follows a map that has no clear skill, so its pattern may be chance."
        return [Notice("rates-without-skill", text)]
    if product.validation is None and product.mapper.zone_values is None:
        return [Notice("rates-not-validated", f"{name} follows a map that has not been validated.")]
    return []


def _table_in_words(product: Product) -> str:
    table = product.table
    target = product.mapper.target

    def level(value: float) -> str:
        return f"{value:g} {target.unit}".rstrip()

    if table.points:
        rows = [f"{rate:g} {table.unit} at {level(value)}" for value, rate in table.points]
        rule = "with a sliding scale in between"
        return f"For {target.plain_name}, the rate table gives {', '.join(rows)}, {rule}."
    if not table.breaks:
        return f"The rate table gives {table.rates[0]:g} {table.unit} everywhere."
    bands = [
        f"below {level(table.breaks[0])}",
        *(f"from {low:g} to under {level(high)}" for low, high in pairwise(table.breaks)),
        f"at {level(table.breaks[-1])} or above",
    ]
    rows = [f"{rate:g} {table.unit} {band}" for rate, band in zip(table.rates, bands, strict=True)]
    return f"For {target.plain_name}, the rate table gives {', '.join(rows)}."


def _doubts_of_the_table(product: Product) -> list[Notice]:
    """A notice if all the results lie beyond one end of the table, as when the units differ."""
    table = product.table
    limits = table.breaks or [value for value, _ in table.points]
    values = product.mapper.samples.values
    if not limits or (values.max() >= limits[0] and values.min() <= limits[-1]):
        return []
    text = (
        f"{table.name}: every result of {product.mapper.heading}, from {amount(values.min())} to "
        f"{amount(values.max())}, lies beyond one end of its table of rates. The table and the "
        "results may be in different units."
    )
    return [Notice("results-beyond-table", text, advice="Check that both are in one unit.")]


def _uniform_in_words(product: Product) -> str:
    return (
        f"{product.table.name} has one rate in each field, set by that field's mean result, "
        f"because {product.why_uniform}."
    )


def amount(value: float) -> str:
    """A number for a grower: to the whole unit, or to three digits if that is finer.

    >>> amount(12345.6), amount(7.456), amount(2.0)
    ('12,346', '7.46', '2')
    """
    return f"{value:,.0f}" if value >= 100 else short_figure(value)
