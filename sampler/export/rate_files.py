"""The files for a spreader's controller, and the table of totals."""

from pathlib import Path

from sampler.export.shapefiles import short_names, write_zipped_shapefile
from sampler.export.tables import as_columns, write_csv
from sampler.files.paths import file_names
from sampler.results.rates import RATE_COLUMNS, Rates
from sampler.survey.model import Survey


def rate_file_names(rates: Rates) -> list[str]:
    """The name of the zipped shapefile for each prescription."""
    return [f"{stem}.zip" for stem in file_names(own.field.name for own in rates.prescriptions)]


def rate_columns(rates: Rates) -> dict[str, str]:
    """Each product's column in the shapefiles, by its name. It is the same in every field."""
    names = [product.table.name for product in rates.products]
    # The writer shortens them again, which drops an underscore that was left at the end.
    return dict(zip(names, short_names(short_names(names)), strict=True))


def write_rates(rates: Rates, survey: Survey, folder: Path) -> None:
    """Write `rates.csv`, and a zipped shapefile for each field that has any rate."""
    if not rates.products:
        return
    from sampler.export.gis import shape_frame

    write_csv(folder / "rates.csv", as_columns(rates.rows(), RATE_COLUMNS))
    (folder / "rates").mkdir()
    column_of = rate_columns(rates)
    for name, prescription in zip(rate_file_names(rates), rates.prescriptions, strict=True):
        columns = {
            column_of[own.product.table.name]: own.rates.tolist()
            for own in prescription.applications
        }
        if columns:
            frame = shape_frame(columns, list(prescription.polygons), survey.crs)
            write_zipped_shapefile(folder / "rates" / name, frame)
