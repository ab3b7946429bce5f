"""Integrative hierarchical stepwise sampling (Yang et al. 2013)."""

from collections.abc import Sequence

import numpy as np

from sampler.core.arrays import Array, Rng, blocks, groups
from sampler.core.clustering import fuzzy
from sampler.core.compute.parallel import parallel_map
from sampler.core.covariates.variables import Variable, on_circle
from sampler.designs.common import references
from sampler.designs.common.constraints import Constraints
from sampler.designs.common.strategy import Design, Strategy, named_variable
from sampler.designs.hierarchical import chains, presentation
from sampler.designs.hierarchical.chains import AreaChains, Chain
from sampler.designs.hierarchical.engines import clusterer
from sampler.errors import UnmetError
from sampler.messages import step, track, warn
from sampler.spec import limits
from sampler.spec.designs import HierarchicalOptions
from sampler.survey.model import Survey
from sampler.text import count, listing, percent

_FITTED_CELLS = 200_000  # about the most cells of a zone that clusters are fitted to
_PARTS_BETWEEN_REPORTS = 32
_CELLS_AT_ONCE = 1 << 15
_MORE_SITES = "raise per_chain, or lower n, min_cells, membership, fuzziness or min_distance"

# Kept chains that are fewer than this, or cover less of the area, bring a warning.
_FEWEST_CHAINS = 3
_LEAST_COVERED_SHARE = 0.02


class Stretch:
    """Clips outliers, then stretches to 0…100, or to −50…50 with zero kept.

    The limits are the percentiles `clip` and 100 − `clip` of `values` (covariates × cells).
    `centred` names the covariates that keep their zero, such as curvatures.
    """

    def __init__(
        self, variables: Sequence[Variable], values: Array, clip: float, centred: set[str]
    ) -> None:
        self.variables = variables
        self.centred = centred
        self.limits = {}
        for variable in variables:
            covariate = values[variable.row]
            low, high = np.percentile(covariate, [clip, 100 - clip]).astype(float)
            if high > low:
                self.limits[variable.name] = (low, high)
            else:  # clipping would leave a single value
                self.limits[variable.name] = (covariate.min(), covariate.max())

    def __call__(self, values: Array) -> Array:
        """Covariates × cells, as points in columns. A direction lies on a circle, in two rows."""
        rows = []
        for variable in self.variables:
            low, high = self.limits[variable.name]
            covariate = values[variable.row].astype(float)
            if variable.kind == "circular":
                rows += [50 * axis for axis in on_circle(covariate)]
            elif variable.name in self.centred and low < 0 < high:
                # Each side of zero is stretched by its own limit.
                rows.append(50 * covariate.clip(low, high) / np.where(covariate < 0, -low, high))
            else:
                span = 1 if high == low else high - low
                rows.append(100 * (covariate.clip(low, high) - low) / span)
        return np.array(rows)


class Method(Strategy[HierarchicalOptions]):
    """Clusters the area several times, and samples the cells that stay typical of a class."""

    title = "integrative hierarchical stepwise sampling"
    aims = ("mean_uncertainty", "mean_reliability")
    shown_by = ("grade",)
    purpose = (
        "The first sites are typical of the main landscape patterns and later ones add local "
        "detail, so the fieldwork can stop after any stage."
    )
    references = (references.YANG,)

    @property
    def _cluster_counts(self) -> range:
        """The number of clusters in each clustering."""
        return range(self.options.clusters[0], self.options.clusters[-1] + 1)

    def inspect(self, survey: Survey, rules: Constraints) -> None:
        """Require numeric covariates, a categorical `within`, and a cell for every cluster."""
        self.variables(survey, classes=False)
        if self.options.within:
            named_variable(survey, self.options.within, "within", "categorical")
        if survey.size < self._cluster_counts[-1]:
            raise UnmetError(
                f"the area has only {survey.size} cells; lower this", "design.clusters"
            )

    def place(self, survey: Survey, rules: Constraints, rng: Rng) -> Design:
        """Take each kept chain's most typical cells. Each grade is a stage, the highest first."""
        options = self.options
        area = self._area_chains(survey, rng)
        sites = self._pick_sites(survey, rules, area)
        _warn_if_few(area)
        rasters = presentation.rasters(area, highest_grade=len(self._cluster_counts))
        columns = {
            "grade": area.grade[sites],
            "chain": area.number[sites],
            "chain_cells": [len(area.kept[number - 1].cells) for number in area.number[sites]],
            "membership": area.membership[sites],
        }
        _, grade_rank = np.unique(-area.grade[sites], return_inverse=True)
        return Design(
            sites,
            presentation.account(options, self.variables(survey, classes=False), area),
            columns=columns,
            rasters=rasters,
            blocks=presentation.report_blocks(area, rasters, sites, options.within),
            metrics={"chains_found": area.found_count, "chains_kept": len(area.kept)},
            stages=grade_rank + 1,
        )

    def _area_chains(self, survey: Survey, rng: Rng) -> AreaChains:
        """Cluster each zone, and gather the chains of all the zones in sampling order."""
        grade = np.zeros(survey.size, np.int8)
        membership = np.zeros(survey.size, np.float32)
        kept: list[Chain] = []
        found_count = 0
        for zone, cells in self._zones(survey):
            labels, membership[cells] = self._classify(survey, cells, rng)
            distinct, chain_of_cell = chains.find_chains(labels)
            del labels  # it is large
            chain_grades = chains.grades(distinct)
            grade[cells] = chain_grades.astype(np.int8)[chain_of_cell]
            found_count += int(np.count_nonzero(chain_grades))
            members_by_row = chains.worth_sampling(distinct, chain_of_cell, self.options.min_cells)
            for row, members in members_by_row.items():
                kept.append(Chain(zone, distinct[row], cells[members]))
        kept.sort(key=lambda chain: (-chain.grade, -len(chain.cells)))
        number_of_cell = np.full(survey.size, -1, np.int32)
        for number, chain in enumerate(kept, 1):
            number_of_cell[chain.cells] = number
        return AreaChains(
            kept=kept,
            found_count=found_count,
            number=number_of_cell,
            grade=grade,
            membership=membership,
        )

    def _zones(self, survey: Survey) -> list[tuple[str, Array]]:
        """The name and cells of each part that is clustered apart: the classes of `within`."""
        if not self.options.within:
            return [("", np.arange(survey.size, dtype=np.int32))]
        variable = named_variable(survey, self.options.within, "within")
        members = groups(survey.values[variable.row], len(variable.labels))
        zones = dict(zip(variable.labels, members, strict=True))
        fewest_cells = max(self.options.min_cells, self._cluster_counts[-1])
        too_small = [label for label, cells in zones.items() if len(cells) < fewest_cells]
        if too_small:
            warn(
                "class-too-small",
                f"Class {listing(too_small)} of {variable.name} is too small to cluster, and gets "
                "no site.",
            )
        return [(label, cells) for label, cells in zones.items() if label not in too_small]

    def _classify(self, survey: Survey, cells: Array, rng: Rng) -> tuple[Array, Array]:
        """Each cell's class in each clustering, and its mean membership of those classes.

        The classes are clusterings × cells, counted from 1. A cell has class 0 in a clustering
        where none of its memberships reaches the `membership` option.
        """
        options = self.options
        step("Clustering")
        variables = self.variables(survey, classes=False)
        fitted_values = survey.values[:, survey.thin(_FITTED_CELLS, rng, cells)]
        stretch = Stretch(variables, fitted_values, options.clip, self._curvatures(survey))
        clusterings = self._fit_clusterings(stretch(fitted_values), rng)
        labels = np.zeros((len(clusterings), len(cells)), np.uint8)
        mean_membership = np.zeros(len(cells), np.float32)

        def classify_part(part: slice) -> None:
            points = stretch(survey.values[:, cells[part]])
            for classes, centres in zip(labels, clusterings, strict=True):
                strongest, membership = fuzzy.classify(points, centres, options.fuzziness)
                is_member = membership >= options.membership
                classes[part] = is_member * (strongest + 1)
                mean_membership[part] += is_member * membership
            mean_membership[part] /= np.maximum(np.count_nonzero(labels[:, part], axis=0), 1)

        parts = blocks(len(cells), _CELLS_AT_ONCE)
        for batch in track(blocks(len(parts), _PARTS_BETWEEN_REPORTS), "Classifying the cells"):
            parallel_map(classify_part, parts[batch])
        return labels, mean_membership

    def _fit_clusterings(self, points: Array, rng: Rng) -> list[Array]:
        """The centres (clusters × dimensions) of each clustering, from the fewest clusters up."""
        engine = clusterer(self.options.engine)
        counts = self._cluster_counts
        rng_by_count = dict(zip(counts, rng.spawn(len(counts)), strict=True))

        def fit(cluster_count: int) -> Array:
            fitted = engine(
                points, cluster_count, self.options.fuzziness, rng_by_count[cluster_count]
            )
            return fitted.centres

        # The slowest fits start first, so that the threads finish at about the same time.
        clusterings = parallel_map(fit, reversed(counts))
        clusterings.reverse()
        collapsed = [len(centres) for centres in clusterings if fuzzy.has_collapsed(centres)]
        if collapsed:
            warn(
                "cluster-centres-coincident",
                f"With {listing(collapsed)} clusters, some cluster centres coincided, so their "
                "cells belong to no class.",
                "Lower `design.fuzziness` (try 1.5), or use fewer clusters or fewer covariates.",
                key="design.fuzziness",
            )
        return clusterings

    def _curvatures(self, survey: Survey) -> set[str]:
        """The covariates that keep their zero: as given, or all named or derived as curvatures."""
        if self.options.curvatures is not None:
            return set(self.options.curvatures)
        curvatures = set()
        for variable in survey.variables:
            derived_as = survey.derived.get(variable.name, "")
            if "curv" in f"{variable.name} {derived_as}".lower():
                curvatures.add(variable.name)
        return curvatures

    def _pick_sites(self, survey: Survey, rules: Constraints, area: AreaChains) -> Array:
        """Each chain's cells of highest membership, less one for each existing sample in it."""
        options = self.options
        samples = survey.samples
        chain_of_sample = area.number[samples.cells[samples.cells >= 0]]
        # Without n, one site over the limit is enough to show that there would be too many.
        most_sites = options.n or limits.SITES + 1
        sites: list[int] = []
        cramped_chains = []
        for number, chain in enumerate(area.kept, 1):
            sample_count = int(np.count_nonzero(chain_of_sample == number))
            wanted = min(options.per_chain - sample_count, most_sites - len(sites))
            if wanted <= 0:
                continue
            candidates = chain.cells[rules.allows(chain.cells)]
            best_first = candidates[np.argsort(-area.membership[candidates], kind="stable")]
            taken = rules.take(best_first, wanted, sites)
            sites += taken.tolist()
            if len(taken) < wanted:
                cramped_chains.append(number)
        self._require_site_count(len(sites), chain_count=len(area.kept))
        if cramped_chains:
            warn(
                "chain-without-room",
                f"Chain {listing(cramped_chains)} has too little room for "
                f"{count(options.per_chain, 'site')}, and so gets fewer.",
            )
        return np.array(sites)

    def _require_site_count(self, site_count: int, chain_count: int) -> None:
        fewest_sites = self.options.n or 1
        if fewest_sites <= site_count <= limits.SITES:
            return
        fix = "set n" if site_count > limits.SITES else _MORE_SITES
        raise UnmetError(
            f"{count(chain_count, 'chain')} give {count(site_count, 'site')}; {fix}", "design.n"
        )


def _warn_if_few(area: AreaChains) -> None:
    covered_share = float(np.mean(area.number > 0))
    if covered_share < _LEAST_COVERED_SHARE or len(area.kept) < _FEWEST_CHAINS:
        warn(
            "few-cluster-chains",
            f"Only {count(len(area.kept), 'chain')} qualified for sampling, covering "
            f"{percent(covered_share)} of the area, so the sites may miss its main patterns.",
            "Lower `design.fuzziness` (try 1.5) or `design.min_cells`, or use fewer clusters or "
            "covariates.",
            key="design.fuzziness",
        )
