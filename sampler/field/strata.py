"""How a stored run was drawn: its sampling design and its strata."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from sampler.core.arrays import Array, stream
from sampler.designs import strategy_for
from sampler.errors import InputError
from sampler.estimates.sampling_design import SamplingDesign, stratum_names, stratum_sizes
from sampler.field.stored import StoredRun, sites_part
from sampler.files.coordinates.crs import crs_text
from sampler.files.frames import Scatter, values_at
from sampler.files.layers import read_layer
from sampler.files.tables.table_files import read_table
from sampler.messages import muted, warn
from sampler.spec.inputs import LayerSource
from sampler.survey.model import Survey


def sampling_design_of(run: StoredRun) -> SamplingDesign | None:
    """How the sites were drawn, if they are a probability sample."""
    strategy = strategy_for(run.design)
    record = run.record
    if not strategy.is_probability_design:
        return None
    if run.design.is_revisit:
        return _design_kept_by(run)
    weights = run.sites.numbers("weight")
    # Before run.json had this key, the weights of packed sites counted only packed places.
    had_jammed = any("tightly packed" in text for text in record.get("warnings", ()))
    weights_are_lost = had_jammed and "packed" not in record
    return SamplingDesign(
        method=run.design.method,
        run=sites_part(record["fingerprint"]),
        sites=record["sites"],
        area=record["area"]["cells"],
        represented=0 if weights_are_lost else round(weights.sum()),
        is_list=record["area"]["cell_size"] is None,
        min_distance=run.design.min_distance,
        is_packed=record.get("packed", had_jammed),
        spread=strategy.spread(list(record["spec"]["covariates"])),
        is_by_field=run.is_farm,
    )


def _design_kept_by(revisit: StoredRun) -> SamplingDesign | None:
    """That of the round that it goes back to, if that had one."""
    record = revisit.record
    if not record.get("drawn_as"):
        return None
    earlier = SamplingDesign.from_text(record["drawn_as"])
    # It keeps the earlier number of sites, so that those which it left out count as missing.
    return replace(earlier, run=sites_part(record["fingerprint"]))


def stratum_sizes_of(run: StoredRun) -> list[int]:
    """For each site of a probability sample, the cells that its stratum was drawn from."""
    return stratum_sizes(run.sites.numbers("weight").tolist(), strata_of(run))


def strata_of(run: StoredRun) -> list[str]:
    """The name of each site's stratum, which on a farm lies within its field."""
    none = [""] * len(run.sites.ids)
    return stratum_names(run.inherited.get("field", none), run.inherited.get("stratum", none))


def stored_strata(run: StoredRun, survey: Survey) -> Array | None:
    """A number for each cell's stratum, or −1 for a cell that the run did not have.

    They are read from the run's own map. Working them out again could give others: clusters and
    quantiles shift with any change to the area.
    """
    strategy = strategy_for(run.design)
    labels = run.sites.texts("stratum")
    if labels is None or not strategy.is_probability_design:
        return None
    with suppress(InputError), muted():
        return np.nan_to_num(_read_strata(run, survey), nan=-1).astype(np.int32)
    if run.is_farm:
        raise InputError(
            f"the map of the strata in {run.folder / 'rasters'} cannot be read; restore it, or do "
            "`sampler run` again"
        )
    strata = strategy.strata(survey, stream(run.record["spec"]["seed"], "design"))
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
