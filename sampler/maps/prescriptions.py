"""Each field's polygons with a rate of each product, and the amounts that they add up to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely

from sampler.core.arrays import Array
from sampler.maps import patches
from sampler.maps.products import Product
from sampler.survey.model import Survey
from sampler.survey.parts import Field
from sampler.units import M2_PER_HECTARE

WHOLE_AREA = "area"
_USUAL_LEAST_M2 = 1000
_MOST_PATCHES = 500  # in a large field, by default
_FEWEST_PATCHES = 10  # that a small field has room for, by default


class Application(NamedTuple):
    """One product on one field: each polygon's rate, and how far that departs from the map.

    `filled_share` is that of the field which had no value. `departures` has, for each of its cells,
    how far merging moved the rate from the map's.
    """

    product: Product
    rates: Array
    hectares: Array
    least_hectares: float
    filled_share: float
    departures: Array

    @property
    def mean_rate(self) -> float:
        """The area-weighted mean rate."""
        return float(np.average(self.rates, weights=self.hectares))

    @property
    def total(self) -> float:
        """Σ rate × area, in the product's `total_unit`."""
        return float(self.rates @ self.hectares) * self.product.table.areas_in_a_hectare


@dataclass(frozen=True)
class Prescription:
    """The `polygons` that fill a field, and the application of each product with results there."""

    field: Field
    polygons: Array
    applications: list[Application]

    @property
    def hectares(self) -> float:
        """The area that the polygons cover."""
        return float(shapely.area(self.polygons).sum()) / M2_PER_HECTARE


class _Pattern(NamedTuple):
    """Shapes and their rates, as a map has them. Other ground gets the rate of the field's mean."""

    shapes: Array
    rates: Array
    rate_of_the_mean: float

    def rates_of(self, faces: Array, reach: float) -> Array:
        """The rate of the shape that holds each face, or NaN if none does.

        A sliver that is within `reach` of a shape takes that shape's rate.
        """
        (found, shapes), distances = shapely.STRtree(self.shapes).query_nearest(
            shapely.point_on_surface(faces), reach, return_distance=True, all_matches=False
        )
        rates = np.full(len(faces), np.nan)
        rates[found] = self.rates[shapes]
        beside = found[distances > 0]
        is_wide = ~shapely.is_empty(shapely.buffer(faces[beside], -reach))
        rates[beside[is_wide]] = np.nan
        return rates


def fields_of(survey: Survey) -> Sequence[Field]:
    """The fields of a farm, or else the whole area as one field."""
    if survey.fields:
        return survey.fields
    assert survey.grid is not None
    shape = survey.outline.shape
    if shape is None:
        is_inside = survey.to_grid(np.ones(survey.size, np.int32), 0)
        polygons, codes = patches.polygons_of_codes(survey.grid, is_inside)
        shape = shapely.union_all(polygons[codes == 1])
    return [Field(WHOLE_AREA, shape, survey.grid, np.arange(survey.size))]


def prescribe(survey: Survey, products: Sequence[Product]) -> list[Prescription]:
    """A prescription for each field."""
    zone_tree = shapely.STRtree([zone.shape for zone in survey.zones])
    return [_for_a_field(survey, field, products, zone_tree) for field in fields_of(survey)]


def _for_a_field(
    survey: Survey, field: Field, products: Sequence[Product], zone_tree: Any
) -> Prescription:
    ground = survey.outline.without_exclusions(field.shape)
    products = [product for product in products if _has_a_value(product, field)]
    if not products:
        return Prescription(field, np.array([ground], dtype=object), [])
    least_m2 = [_least_m2(product, ground.area) for product in products]
    patterns = [
        _pattern(product, field, least, zone_tree)
        for product, least in zip(products, least_m2, strict=True)
    ]
    faces = patches.faces_of(ground, [shape for own in patterns for shape in own.shapes])
    mapped = np.column_stack([own.rates_of(faces, field.grid.spacing) for own in patterns])
    filled = np.where(np.isnan(mapped), [own.rate_of_the_mean for own in patterns], mapped)
    polygons, rates = patches.dissolved(faces, _merged(faces, filled, least_m2))
    areas = shapely.area(faces)
    applications = [
        Application(
            product=product,
            rates=rates[:, column],
            hectares=shapely.area(polygons) / M2_PER_HECTARE,
            least_hectares=least_m2[column] / M2_PER_HECTARE,
            filled_share=float(np.average(np.isnan(mapped[:, column]), weights=areas)),
            departures=_departures(product, field, polygons, rates[:, column]),
        )
        for column, product in enumerate(products)
    ]
    return Prescription(field, polygons, applications)


def _has_a_value(product: Product, field: Field) -> bool:
    if product.why_uniform:
        return not np.isnan(product.mean_in(field))
    return bool(np.isfinite(product.values[field.cells]).any())


def _least_m2(product: Product, field_m2: float) -> float:
    if product.table.min_area is not None:
        return product.table.min_area * M2_PER_HECTARE
    return min(max(_USUAL_LEAST_M2, field_m2 / _MOST_PATCHES), field_m2 / _FEWEST_PATCHES)


def _pattern(product: Product, field: Field, least_m2: float, zone_tree: Any) -> _Pattern:
    """A product's rates before merging: for the whole field, its zones, or a map's patches."""
    mean = product.mean_in(field)
    if np.isnan(mean):  # the map reaches a field that has no sample
        mean = float(np.nanmean(product.values[field.cells]))
    of_the_mean = float(product.rates_at(np.array([mean]))[0])
    if product.why_uniform:
        return _Pattern(np.array([field.shape], dtype=object), np.array([of_the_mean]), of_the_mean)
    if (zone_values := product.mapper.zone_values) is not None:
        zones = np.sort(zone_tree.query(field.shape, predicate="intersects"))
        shapes = zone_tree.geometries[zones]
        is_its_own = ~shapely.touches(shapes, field.shape)
        rates = product.rates_at(zone_values[zones[is_its_own]])
        return _Pattern(shapes[is_its_own], rates, of_the_mean)
    by_cell = product.rates_at(product.values[field.cells])
    is_known = np.isfinite(by_cell)
    rates, code_of_cell = np.unique(by_cell[is_known], return_inverse=True)
    codes = np.full(field.grid.size, -1)
    codes[_positions(product, field)[is_known]] = code_of_cell
    polygons, code_of_polygon = patches.polygons_of_codes(
        field.grid, codes.reshape(field.grid.shape), least_m2
    )
    return _Pattern(polygons, rates[code_of_polygon], of_the_mean)


def _positions(product: Product, field: Field) -> Array:
    """Where the field's cells lie on its own grid."""
    return field.grid.locate(product.mapper.survey.xy(field.cells))


def _merged(faces: Array, rates: Array, least_m2: Sequence[float]) -> Array:
    """The rates after merging small patches, for each product and for the polygons they share.

    Merging the slivers where two products' patches cross can shrink a patch, so each product's
    are merged again afterwards.
    """
    areas = shapely.area(faces)
    borders = patches.borders_of(faces)

    def product_by_product(rates: Array) -> Array:
        columns = [
            patches.without_small_patches(rates[:, [column]], areas, borders, least)
            for column, least in enumerate(least_m2)
        ]
        return np.hstack(columns)

    rates = product_by_product(rates)
    rates = patches.without_small_patches(rates, areas, borders, min(least_m2))
    return product_by_product(rates)


def _departures(product: Product, field: Field, polygons: Array, rates: Array) -> Array:
    if product.why_uniform:
        return np.zeros(len(field.cells))
    by_the_map = product.rates_at(product.values[field.cells])
    on_grid = patches.values_on_a_grid(field.grid, polygons, rates)
    applied = on_grid.ravel()[_positions(product, field)]
    return np.nan_to_num(np.abs(applied - by_the_map))
