"""The map of a stored run's strata."""

from contextlib import suppress

import numpy as np

from sampler.core.arrays import Array, stream
from sampler.designs import strategy_for
from sampler.errors import InputError
from sampler.files.coordinates.crs import crs_text
from sampler.files.frames import Scatter, values_at
from sampler.files.layers import read_layer
from sampler.files.tables.table_files import read_table
from sampler.ledger.run import StoredRun
from sampler.messages import muted, warn
from sampler.spec.inputs import LayerSource
from sampler.survey.model import Survey


def stored_strata(run: StoredRun, survey: Survey) -> Array | None:
    """A number for each cell's stratum, or −1 for a cell that the run did not have.

    They are read from the run's own map. Working them out again could give others: clusters and
    quantiles shift with any change to the area.
    """
    strategy = strategy_for(run.design)
    labels = run.sites.texts("stratum")
    if labels is None or not strategy.options.is_probability_design:
        return None
    with suppress(InputError), muted():
        return np.nan_to_num(_read_strata(run, survey), nan=-1).astype(np.int32)
    if run.is_farm:
        raise InputError(
            f"the map of the strata in {run.folder / 'rasters'} cannot be read; restore it, or do "
            "`sampler run` again"
        )
    strata = strategy.strata(survey, stream(run.record.seed, "design"))
    if strata is None:
        return None
    warn(
        f"The map of the strata in {run.folder / 'rasters'} cannot be read, so they are worked out "
        "again, and may differ from the design's. Restore it if you can."
    )
    return np.asarray(strata.values)


def _read_strata(run: StoredRun, survey: Survey) -> Array:
    """Each cell's stratum, or NaN: from `strata.tif`, or from `places.csv` for a list of places."""
    folder = run.folder / "rasters"
    if survey.grid is not None:
        source = LayerSource(path="strata.tif", crs=crs_text(run.crs), nodata="none")
        return read_layer(folder, source, survey.frame, "categorical").array[survey.positions]
    table = read_table(folder / "places.csv", "places.csv", lambda row: "strata" in row)
    xy = np.column_stack([table.numbers(table.column(axis)) for axis in ("x", "y")])
    _, codes = np.unique(table.texts(table.column("strata")), return_inverse=True)
    row_of_cell = Scatter(run.crs, xy).locate(survey.xy(slice(None)))
    return values_at(codes.astype(np.float32), row_of_cell)
