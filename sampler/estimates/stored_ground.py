"""The ground of a stored run, from its own maps: its strata, and what was open to its draw."""

from collections.abc import Collection
from contextlib import suppress

import numpy as np

from sampler.core.arrays import Array, stream
from sampler.designs import strategy_for
from sampler.errors import InputError
from sampler.files.coordinates.crs import crs_text, reproject
from sampler.files.frames import Scatter, values_at
from sampler.files.layers import read_layer
from sampler.files.tables.table_files import read_table
from sampler.ledger.design import Stratum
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
        "strata-recomputed",
        "The stored map of the strata cannot be read, so they are worked out again, and may differ "
        "from the design's.",
        f"Restore it in {run.folder / 'rasters'} if you can.",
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


def stored_reachable(run: StoredRun, survey: Survey) -> Array | None:
    """Which cells `access` left open when the run was made; None if the run has no such map."""
    if survey.grid is None or not (run.folder / "rasters" / "reachable.tif").exists():
        return None
    source = LayerSource(path="reachable.tif", crs=crs_text(run.crs), nodata="none")
    with suppress(InputError), muted():
        layer = read_layer(run.folder / "rasters", source, survey.frame, "continuous")
        return np.asarray(layer.array[survey.positions] == 1)
    return None


def drawn_cells(run: StoredRun, survey: Survey, strata: Collection[Stratum]) -> Array:
    """Which of the survey's cells lie in these strata of the run, and were open to its draw."""
    is_open = stored_reachable(run, survey)
    is_open = survey.reachable if is_open is None else is_open
    codes = stored_strata(run, survey)
    parts = np.zeros(survey.size, np.int64) if codes is None else codes.astype(np.int64) + 1
    if survey.fields:
        parts = parts * len(survey.fields) + survey.field_of_cell
    rows = [row for row, stratum in enumerate(run.strata) if stratum in strata]
    cells = survey.locate(reproject(run.sites.xy[rows], run.crs, survey.crs))
    return np.asarray(is_open & np.isin(parts, parts[cells[cells >= 0]]))
