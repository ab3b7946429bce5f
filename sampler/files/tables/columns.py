"""A table's column as a layer's values."""

import numpy as np

from sampler.core.covariates.variables import Kind
from sampler.errors import InputError
from sampler.files.rasters.screening import ValueInspector, declared_missing
from sampler.files.rasters.values import FLOAT32_LIMIT, LayerValues
from sampler.files.tables.labels import class_codes, class_texts
from sampler.files.tables.table import TextTable, label_key
from sampler.spec import limits
from sampler.spec.inputs import NoData


def column_values(
    table: TextTable, name: str, kind: Kind, nodata: NoData | None = None
) -> LayerValues:
    """A value for each row of the table: its class, or its number, screened for no-data codes."""
    column = table.column(name)
    place = f'{table.name}, column "{name}"'
    if kind == "categorical":
        texts = without_codes(class_texts(table, column), nodata)
        codes, labels = class_codes(texts, place)
        if len(labels) > limits.CLASSES:
            raise InputError(
                f'{table.name}: "{name}" has over the limit of {limits.CLASSES:,} classes'
            )
        return LayerValues(codes.astype(np.float32), labels)
    try:
        numbers = table.numbers(column)
    except InputError as error:
        raise InputError(f"{error}. For classes, add `kind: categorical`") from None
    numbers[declared_missing(numbers, nodata)] = np.nan
    inspector = ValueInspector(f"{place},", kind, nodata)
    inspector.see(numbers[np.isfinite(numbers)])
    array = numbers.clip(-FLOAT32_LIMIT, FLOAT32_LIMIT).astype(np.float32)
    return LayerValues.screened(array, inspector)


def without_codes(labels: list[str], nodata: NoData | None) -> list[str]:
    """The labels, with "" for each that is one of the spec's no-data codes."""
    if nodata is None or nodata == "none":
        return labels
    codes = {f"{code:.15g}" for code in np.array(nodata, ndmin=1)}
    return ["" if label_key(label) in codes else label for label in labels]
