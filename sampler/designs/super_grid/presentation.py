"""What a super-grid design has to show: its account, its rasters and its part of the report."""

from collections.abc import Sequence

import numpy as np

from sampler.content import Block, Chart, Layer, Map, Panel, Series, Table
from sampler.core.arrays import Array
from sampler.core.covariates.variables import Variable
from sampler.designs.common.strategy import names_of
from sampler.designs.super_grid.layout import Layout
from sampler.measures import exact_length, length, shown
from sampler.spec.designs import SuperGridOptions
from sampler.text import count

_GROUP_BY_SELECTION = {
    "variance": "whose variance was closest to the paper's desired variance",
    "spread": "that most lowered the mean squared distance to a site (our own rule)",
}


def account(
    options: SuperGridOptions, variables: Sequence[Variable], layout: Layout, size: float
) -> str:
    """The paragraph for a paper's methods section, for blocks of `size` metres."""
    blocks = count(len(layout.members), "block")
    return (
        f"Following Wang et al. (2019), the area was divided into {blocks} of {length(size)}. "
        "Sites were shared out in proportion to each block's area times its diversity in "
        f"{names_of(variables)}, with at least one in each. Within a block, {options.guide} was "
        "clustered by k-means, and one cell was taken from each cluster: the group "
        f"{_GROUP_BY_SELECTION[options.selection]}."
    )


def rasters(layout: Layout, guide: Array) -> dict[str, Layer]:
    """Each cell's block, that block's diversity, and the cell's cluster, by the name of the file.

    Blocks and clusters are counted from 1. A block with no site has no clusters.
    """
    cluster = np.full(len(guide), -1, np.int32)
    for block, cells in enumerate(layout.members):
        if block in layout.limits:
            inner_limits = layout.limits[block][:-1]
            cluster[cells] = np.searchsorted(inner_limits, guide[cells]) + 1
    block_names = _numbers_up_to(len(layout.members))
    cluster_names = _numbers_up_to(int(layout.shares.max()))
    return {
        "blocks": Layer("Block", layout.block + 1, block_names, numbered=True),
        "diversity": Layer(
            "Diversity", layout.diversity.astype(np.float32)[layout.block], unit="0 is uniform"
        ),
        "clusters": Layer("Cluster", cluster, cluster_names, ordered=True),
    }


def _numbers_up_to(highest: int) -> dict[int, str]:
    return {number: str(number) for number in range(1, highest + 1)}


def report_blocks(layout: Layout, layers: dict[str, Layer], guide_name: str) -> list[Block]:
    """Maps of the `rasters`, and a table of how the sites were shared out."""
    rows = [
        (block + 1, len(cells), layout.diversity[block], layout.shares[block])
        for block, cells in enumerate(layout.members)
    ]
    return [
        Map(
            [layers["blocks"], layers["diversity"]],
            "The blocks, numbered from the south-west, and how much the covariates vary in each.",
        ),
        Map(
            [layers["clusters"]],
            f"The clusters of {guide_name} within each block, from low to high.",
            small=True,
        ),
        Table(["Block", "Cells", "Diversity", "Sites"], rows, "The allocation."),
    ]


def size_chart(sizes: list[float], relative_gaps: Array, chosen_size: float) -> Chart:
    """Why a size was chosen. `relative_gaps` is sizes × 2: on the map, and in the covariates."""
    on_map, in_covariates = relative_gaps.T
    unit = shown().length
    sizes = [size * unit.factor for size in sizes]
    series = [
        Series("gaps on the map", sizes, on_map, "marked"),
        Series("gaps in the covariates", sizes, in_covariates, "marked"),
    ]
    marks = {f"chosen: {exact_length(chosen_size)}": chosen_size * unit.factor}
    return Chart(
        [Panel(f"Block size ({unit.symbol})", "Relative to the best", series, marks=marks)],
        "The trade-off between block sizes. Lower is better; the size with the lowest sum is "
        "chosen.",
    )
