"""The super-grid design (Wang et al. 2019)."""

import numpy as np

from sampler.content import Chart
from sampler.core.arrays import Array, Rng, counts_of, groups, subsample
from sampler.core.covariates.cover import feature_gaps, map_cover
from sampler.core.search.spacing import Jammed
from sampler.designs.common import references
from sampler.designs.common.allocation import allocate
from sampler.designs.common.constraints import Constraints
from sampler.designs.common.strategy import Design, Strategy, named_variable
from sampler.designs.super_grid import presentation
from sampler.designs.super_grid.block_picker import BlockPicker
from sampler.designs.super_grid.blocks import blocks_of, count_blocks, diversity_of, round_sizes
from sampler.designs.super_grid.layout import BlockLayout, priority_order
from sampler.errors import UnmetError
from sampler.measures import exact_length
from sampler.messages import track, warn
from sampler.spec.designs import SuperGridOptions
from sampler.survey.model import Survey
from sampler.text import listing

# Block sizes are tried on about this many cells, with some candidates added for each site.
_SIZING_CELLS = 300_000
_SIZING_CANDIDATES_PER_SITE = 20

# A block offers at most the larger of these numbers of candidates.
_BLOCK_CANDIDATES = 4000
_BLOCK_CANDIDATES_PER_SITE = 4


class Method(Strategy[SuperGridOptions]):
    """Shares the sites among square blocks, and picks each block's cells by a guide covariate."""

    title = "super-grid sampling"
    aims = ("mmsd", "feature_mssd")
    shown_by = ("diversity",)
    purpose = (
        "The area is divided into square blocks. Each block that can be sampled gets a site, and "
        "blocks in which the covariates vary more get more sites."
    )
    references = (references.WANG,)

    def inspect(self, survey: Survey, rules: Constraints) -> None:
        """Require numeric covariates, a continuous guide, and a site for every block."""
        options = self.options
        self.variables(survey, classes=False)
        self._guide(survey)
        if options.block_size == "auto":
            return
        block_count = count_blocks(survey, options.block_size, rules.cells)
        if block_count > self.n:
            fitting_size = round_sizes(survey, rules.cells, self.n)[0]
            raise UnmetError(
                f"makes {block_count:,} blocks, and each needs a site; raise n to "
                f"{block_count:,}, or use blocks of {exact_length(fitting_size)}",
                "design.block_size",
            )

    def place(self, survey: Survey, rules: Constraints, rng: Rng) -> Design:
        """Lay out blocks of the given or the best size. The sites' order goes round the blocks."""
        options = self.options
        charts = []
        size = options.block_size
        if size == "auto":
            size, chart = self._best_size(survey, rules, rng)
            charts.append(chart)
        layout = self._lay_out(
            survey, rules, size=size, cells=np.arange(survey.size, dtype=np.int32), rng=rng
        )
        unsampled_blocks = (np.flatnonzero(layout.shares == 0) + 1).tolist()
        if unsampled_blocks:
            warn(
                "block-without-site",
                f"Block {listing(unsampled_blocks)} has no candidate location, so it gets no site.",
            )
        block_of_site = layout.block[layout.sites]
        order = priority_order(block_of_site, layout.cluster)
        rasters = presentation.rasters(layout, self._guide(survey))
        return Design(
            layout.sites[order],
            presentation.account(options, self.variables(survey, classes=False), layout, size),
            columns={"block": block_of_site[order] + 1, "cluster": layout.cluster[order] + 1},
            rasters=rasters,
            blocks=[*presentation.report_blocks(layout, rasters, options.guide), *charts],
            metrics={"block_size": size},
        )

    def _guide(self, survey: Survey) -> Array:
        """The guide's value in every cell."""
        variable = named_variable(survey, self.options.guide, "guide", "continuous")
        return survey.values[variable.row]

    def _lay_out(
        self, survey: Survey, rules: Constraints, size: float, cells: Array, rng: Rng
    ) -> BlockLayout:
        """Share out and place the sites among `cells`, in blocks of `size` metres."""
        n = self.n
        block = blocks_of(survey, size, cells)
        members = [cells[indexes] for indexes in groups(block, int(block.max()) + 1)]
        most_candidates = max(_BLOCK_CANDIDATES, _BLOCK_CANDIDATES_PER_SITE * n)
        candidates = [
            subsample(block_cells[rules.allows(block_cells)], most_candidates, rng)
            for block_cells in members
        ]
        capacity = np.array([len(block_candidates) for block_candidates in candidates])
        diversity = diversity_of(survey, self.variables(survey, classes=False), cells, block)
        weights = counts_of(block, len(members)) * diversity
        has_candidates = capacity > 0
        shares = np.zeros(len(members), np.int64)
        shares[has_candidates] = allocate(weights[has_candidates], n, capacity[has_candidates])

        picker = BlockPicker(
            survey, rules, guide=self._guide(survey), candidates=candidates, rng=rng
        )
        # Slivers go first, while they still have room.
        for number in np.argsort(capacity, kind="stable"):
            picker.fill(number, members[number], shares[number])
        if self.options.selection == "spread":
            picker.spread_out()
        return BlockLayout(
            block=block,
            members=members,
            diversity=diversity,
            shares=shares,
            sites=picker.pool.cells[picker.chosen],
            cluster=np.array(picker.clusters),
            limits=picker.limits,
        )

    def _best_size(self, survey: Survey, rules: Constraints, rng: Rng) -> tuple[float, Chart]:
        """The block size with the lowest sum of its two relative `_gaps`, and a chart of them."""
        gaps_by_size = self._try_sizes(survey, rules, rng)
        sizes = list(gaps_by_size)
        gaps = np.array(list(gaps_by_size.values()))
        relative_gaps = gaps / gaps.min(axis=0)
        best_size = sizes[int(relative_gaps.sum(axis=1).argmin())]
        return best_size, presentation.size_chart(sizes, relative_gaps, best_size)

    def _try_sizes(
        self, survey: Survey, rules: Constraints, rng: Rng
    ) -> dict[float, tuple[float, float]]:
        """The gaps left by each size whose sites fit. Raises `Jammed` if they fit at no size."""
        n = self.n
        cells = survey.thin(_SIZING_CELLS, rng)
        sizes = [
            size
            for size in round_sizes(survey, rules.cells, n)
            if count_blocks(survey, size, rules.cells) <= n
        ]
        gaps_by_size: dict[float, tuple[float, float]] = {}
        for size in track(sizes, "Trying block sizes"):
            candidates = subsample(rules.cells, _SIZING_CANDIDATES_PER_SITE * n, rng)
            trial_cells = np.union1d(cells, candidates)
            try:
                layout = self._lay_out(survey, rules, size=size, cells=trial_cells, rng=rng)
            except Jammed:
                if size == sizes[-1] and not gaps_by_size:
                    raise
                continue
            gaps_by_size[size] = self._gaps(survey, layout.sites, cells)
        return gaps_by_size

    def _gaps(self, survey: Survey, sites: Array, cells: Array) -> tuple[float, float]:
        """Sums over `cells` of the squared distance to the nearest site or existing sample.

        The first is on the map, and the second in the standardised covariates.
        """
        variables = self.variables(survey, classes=False)
        samples = survey.samples.plus(survey.sample_cells(sites))
        at_samples = samples.covariates[:, samples.has_covariates]
        covariate_gaps = feature_gaps(variables, at_samples, survey.values[:, cells])
        in_covariates = float(covariate_gaps.sum(dtype=float))
        on_map = map_cover(samples.xy, survey.xy(cells))[1]
        # 1e-9 avoids dividing by 0 when the gaps are made relative.
        return on_map + 1e-9, in_covariates + 1e-9
