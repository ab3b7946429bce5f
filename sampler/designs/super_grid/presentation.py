"""What a super-grid design has to show: its account, its rasters and its part of the report."""

from collections.abc import Sequence

import numpy as np

from sampler.content import Block, Chart, Layer, Map, Panel, Series, Table
from sampler.core.arrays import Array
from sampler.core.covariates.variables import Variable
from sampler.designs.common.strategy import names_of
from sampler.designs.super_grid.layout import BlockLayout
from sampler.measures import exact_length, length, shown
from sampler.spec.designs import SuperGridOptions
from sampler.text import count

_GROUP_BY_SELECTION = {
    "variance": ("whose variance was closest to the desired variance of the published method"),
    "spread": (
        "that most lowered the mean squared shortest distance to a site, which is a modification "
        "of the published method"
    ),
}


def account(
    options: SuperGridOptions, variables: Sequence[Variable], layout: BlockLayout, size: float
) -> str:
    """The paragraph for a paper's methods section, for blocks of `size` metres."""
    blocks = count(len(layout.members), "square block")
    choice = ""
    if options.block_size == "auto":
        choice = (
            " Of the block sizes tried, this gave the best joint coverage of geographic and "
            "covariate space."
        )
    return (
        f"A sample of {count(len(layout.sites), 'site')} was selected by the super-grid design of "
        f"Wang et al. (2019). The area was divided into {blocks} with sides of "
        f"{length(size)}.{choice} Sites were allocated in proportion to the product of each "
        "block's area and its diversity (the root sum of squares of the variances of "
        f"{names_of(variables)}, each scaled from 0 to 1), with at least one in each block that "
        "could be sampled. A block with one site was sampled at a typical value of "
        f"{options.guide}. In the other blocks, {options.guide} was clustered by k-means and one "
        "cell was taken from each cluster, choosing the combination "
        f"{_GROUP_BY_SELECTION[options.selection]}."
    )


def rasters(layout: BlockLayout, guide: Array) -> dict[str, Layer]:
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


def report_blocks(layout: BlockLayout, layers: dict[str, Layer], guide_name: str) -> list[Block]:
    """Maps of the `rasters`, and a table of how the sites were shared out."""
    rows = [
        (block + 1, len(cells), layout.diversity[block], layout.shares[block])
        for block, cells in enumerate(layout.members)
    ]
    return [
        Map(
            [layers["blocks"], layers["diversity"]],
            "The blocks, numbered from the south-west, and their diversity, which measures how "
            "much the covariates vary within each block.",
        ),
        Map(
            [layers["clusters"]],
            f"The k-means clusters of {guide_name} within each block, from low to high.",
            small=True,
        ),
        Table(
            ["Block", "Cells", "Diversity", "Sites"], rows, "Allocation of the sites to the blocks."
        ),
    ]


def size_chart(sizes: list[float], relative_gaps: Array, chosen_size: float) -> Chart:
    """The chart of block sizes. `relative_gaps` is sizes × 2: on the map, and in the covariates."""
    on_map, in_covariates = relative_gaps.T
    unit = shown().length
    sizes = [size * unit.factor for size in sizes]
    series = [
        Series("geographic space", sizes, on_map, "marked"),
        Series("covariate space", sizes, in_covariates, "marked"),
    ]
    marks = {f"chosen: {exact_length(chosen_size)}": chosen_size * unit.factor}
    return Chart(
        [Panel(f"Block size ({unit.symbol})", "MSSD ÷ lowest MSSD", series, marks=marks)],
        "Choice of the block size. Each curve is the mean squared shortest distance (MSSD) from "
        "a cell to a site, relative to its lowest value. The size with the lowest sum of the two "
        "curves was chosen.",
    )
