"""The grower's part of the map report: what to order, and a page for each field."""

from dataclasses import replace
from typing import Any

import numpy as np

from sampler.content import Block, Layer, Map, Region, Section, Table, Text
from sampler.export.rate_files import rate_columns, rate_file_names
from sampler.maps.censored_validation import expected_values
from sampler.maps.patches import dissolved
from sampler.maps.prescriptions import Application, Prescription
from sampler.maps.products import Product
from sampler.measures import field_area, field_size, shown
from sampler.notices import caveats
from sampler.reports.figures.map_layers import MOST_IN_LEGEND
from sampler.reports.map_sections import (
    MOST_FIELD_PANELS,
    markers_in,
    markers_of,
    on_one_scale,
    zone_regions,
    zone_tables,
)
from sampler.results.rates import NO_ADVICE, amount
from sampler.results.soil_map import MapSet, extremes_in_words
from sampler.survey.parts import Field
from sampler.text import count

_MOST_ZONES_LISTED = 10
_PANELS_FOR_A_PRODUCT = 2
_MOST_BREAKS_MARKED = 5


def order_section(maps: MapSet) -> list[Block]:
    """Each product's total, the fields' shares of it, and how the rates were made."""
    rates = maps.rates
    blocks: list[Block] = [Text(" ".join(rates.in_words()), "lead")]
    blocks += [Text(doubt.caveat, "warning") for doubt in rates.doubts()]
    if maps.survey.fields:
        blocks.append(_totals_by_field(maps))
    blocks += map(Text, rates.assumptions())
    if caveats(maps.notices):
        blocks.append(Text("Please also read the warnings in the appendix."))
    return [*blocks, Text(NO_ADVICE, "note")]


def _totals_by_field(maps: MapSet) -> Table:
    rates = maps.rates
    tables = [product.table for product in rates.products]
    rows = []
    for prescription in rates.prescriptions:
        totals = {own.product.table.name: amount(own.total) for own in prescription.applications}
        size = field_size(prescription.hectares)
        rows.append([prescription.field.name, size, *(totals.get(own.name) for own in tables)])
    size = field_size(rates.hectares)
    rows.append(["All fields", size, *(amount(rates.total(own)) for own in rates.products)])
    header = ["Field", shown().area.heading, *(f"{own.name} ({own.total_unit})" for own in tables)]
    return Table(header, rows, "The totals include no allowance for overlap or waste.")


def grower_pages(maps: MapSet) -> list[Section]:
    """For each field: its totals, its results, and each product's rates beside its soil map."""
    rates = maps.rates
    panels = _PANELS_FOR_A_PRODUCT * len(rates.prescriptions)
    drawn = rates.products[: max(1, MOST_FIELD_PANELS // panels)]
    figures = {product.table.name: _ProductMaps(maps, product) for product in drawn}
    pages = []
    for number, file_name in enumerate(rate_file_names(rates)):
        prescription = rates.prescriptions[number]
        field = prescription.field
        blocks = [_totals(maps, prescription, file_name), *_results(maps, field)]
        for application in prescription.applications:
            if own := figures.get(application.product.table.name):
                blocks.append(own.of_field(number, application))
        name = field.name if maps.survey.fields else "The field"
        pages.append(Section(f"{name}, {field_area(prescription.hectares)}", blocks, True))
    return pages


def _totals(maps: MapSet, prescription: Prescription, file_name: str) -> Block:
    if not prescription.applications:
        return Text(
            "This field has no soil result, so it has no rates and no rate file.", "warning"
        )
    column_of = rate_columns(maps.rates)
    rows = []
    for own in prescription.applications:
        table = own.product.table
        ends = dict.fromkeys(map(amount, (own.rates.min(), own.rates.max())))
        label = own.product.mapper.target.plain_name
        rows.append(
            [
                table.name,
                f"{' to '.join(ends)} {table.unit}",
                f"{amount(own.mean_rate)} {table.unit}",
                f"{amount(own.total)} {table.total_unit}",
                f"{label}, field mean" if own.product.why_uniform else label,
                column_of[table.name],
            ]
        )
    polygons = count(len(prescription.polygons), "polygon")
    header = ["Product", "Rates", "Mean rate", "Total", "Set by", "Column in the file"]
    caption = f"Load rates/{file_name} into the spreader's controller. It has {polygons}."
    return Table(header, rows, caption)


def _zones_in(maps: MapSet, field: Field) -> list[int]:
    survey = maps.survey
    zones: list[int] = np.setdiff1d(
        survey.zone_of_cell[field.cells] if survey.zones else [], [-1]
    ).tolist()
    return zones


def _results(maps: MapSet, field: Field) -> list[Block]:
    """A table of the field's results: by zone if those are few, or else each property's range."""
    zones = _zones_in(maps, field)
    if 0 < len(zones) <= _MOST_ZONES_LISTED:
        return zone_tables(maps, zones)
    rows: list[list[Any]] = []
    for soil_map in maps.maps.values():
        samples = soil_map.mapper.samples
        samples = samples.keep(np.isin(samples.cells, field.cells))
        if len(samples) and not samples.labels:
            lowest, highest = extremes_in_words(samples)
            mean = expected_values(samples).mean()
            rows.append([soil_map.mapper.heading, len(samples), lowest, mean, highest])
    header = ["Property", "Results", "Lowest", "Mean", "Highest"]
    caption = (
        "Each zone's results are in zones.csv." if zones else "Every result is in as-read.csv."
    )
    return [Table(header, rows, caption)] if rows else []


def _breaks_as_levels(breaks: list[float]) -> dict[str, float]:
    """The breaks under labels that a legend joins, as in "The rate changes at 5.5, 6"."""
    first, *others = breaks
    return {f"The rate changes at {first:g}": first} | {f"{own:g}": own for own in others}


class _ProductMaps:
    """Draws a product's soil map and rates for any field, on scales that hold for the farm."""

    def __init__(self, maps: MapSet, product: Product) -> None:
        self._maps = maps
        self._soil_map = maps.maps[product.mapper.target.label]
        self._soil = on_one_scale(self._soil_map.layers["prediction"])
        breaks = product.table.breaks
        if 0 < len(breaks) <= _MOST_BREAKS_MARKED:
            self._soil = replace(self._soil, levels=_breaks_as_levels(breaks))
        self._markers = markers_of(self._soil_map)
        by_field = [own.rates for _, own in maps.rates.of_product(product)]
        self._rates = np.unique(np.concatenate([np.empty(0), *by_field]))

    def of_field(self, number: int, application: Application) -> Map:
        survey = self._maps.survey
        prescription = self._maps.rates.prescriptions[number]
        field = prescription.field
        soil = replace(self._soil, values=self._soil.values[field.cells])
        zones = zone_regions(survey, [self._soil_map], _zones_in(self._maps, field))
        regions = [replace(zone, panel=0) for zone in zones or [Region(field.shape)]]
        patches, rates = dissolved(prescription.polygons, application.rates[:, None])
        regions += [
            Region(patch, ["", amount(rate)], panel=1)
            for patch, rate in zip(patches, rates[:, 0].tolist(), strict=True)
        ]
        return Map(
            [soil, self._rate_layer(prescription, application)],
            "",
            markers_in(field, self._markers),
            regions=regions,
            field=number if survey.fields else None,
            small=True,
        )

    def _rate_layer(self, prescription: Prescription, application: Application) -> Layer:
        product = application.product
        rates = application.rates
        polygons = prescription.polygons
        title = f"{product.table.name} ({product.table.unit})"
        if self._maps.survey.fields:  # it may fall on the next page
            title += f", {prescription.field.name}"
        if len(self._rates) > MOST_IN_LEGEND:
            return Layer(title, rates, limits=(self._rates[0], self._rates[-1]), polygons=polygons)
        codes = np.searchsorted(self._rates, rates)
        classes = dict(enumerate(map(amount, self._rates)))
        return Layer(title, codes, classes, ordered=True, polygons=polygons)
