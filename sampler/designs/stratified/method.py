"""Stratified random sampling, by classes, ranges, clusters or compact geographic strata."""

import numpy as np

from sampler.content import Layer, Table
from sampler.core.arrays import Array, Rng, counts_of, subsample
from sampler.core.covariates.variables import standardised
from sampler.core.search.spacing import Jammed
from sampler.designs.common import references, weights
from sampler.designs.common.allocation import allocate
from sampler.designs.common.constraints import Constraints
from sampler.designs.common.strategy import Design, Strategy, named_variable
from sampler.designs.common.substitute_rules import AtRandom
from sampler.designs.stratified.strata import (
    Strata,
    cluster_strata,
    geographic_strata,
    range_strata,
)
from sampler.errors import InputError, UnmetError
from sampler.files.tables.labels import class_positions
from sampler.files.tables.table import label_key
from sampler.messages import warn
from sampler.spec.designs import StratifiedOptions
from sampler.survey.model import Survey
from sampler.text import count, listing

_USUAL_STRATA = 4
_CELLS_FOR_A_DEVIATION = 200_000


class Method(Strategy[StratifiedOptions]):
    """Shares the sites among strata, and draws each stratum's at random."""

    title = "stratified random sampling"
    aims = ("mmsd", "feature_mssd")
    shown_by = ("strata",)
    purpose = "Sites were drawn at random within each stratum"
    references = (references.BRUS,)
    substitutes = AtRandom()

    def strata(self, survey: Survey, rng: Rng) -> Layer:
        """The strata as a layer. Geographic ones match a design's only with the same `rng`."""
        return self._layer(self._stratify(survey, rng))

    def inspect(self, survey: Survey, rules: Constraints) -> None:
        """Tries the allocation among a covariate's strata. Geographic ones are only counted."""
        options = self.options
        if options.by:
            strata = self._by_covariate(survey, options.by)
            self._shares(rules, strata, strata.candidates(rules))
        elif options.n and self._geographic_count() > options.n:
            raise UnmetError(
                f"{options.n} sites can cover at most {options.n} strata", "design.strata"
            )

    def place(self, survey: Survey, rules: Constraints, rng: Rng) -> Design:
        """Draw the sites, and weight each by its stratum's eligible cells per site."""
        strata = self._stratify(survey, rng)
        candidates = strata.candidates(rules)
        shares = self._shares(rules, strata, candidates)
        cells = _draw(rules, strata, candidates=candidates, shares=shares, rng=rng)
        if lone := strata.labels_where(shares == 1):
            warn(
                "single-site-stratum",
                f"Stratum {listing(lone)} gets one site. The variance within a stratum cannot be "
                "estimated from one site, so the standard error of the mean will be approximate.",
                "Two sites in each stratum are enough.",
            )
        site_codes = strata.codes[cells]
        eligible_counts = counts_of(strata.codes[rules.eligible], len(strata.labels))
        represented = int(eligible_counts[shares > 0].sum())
        layer = self._layer(strata)
        purpose = weights.promise(rules, represented, self.purpose)
        if not survey.farm:  # where each field has strata of its own
            purpose = f"The area is divided into {strata.wording}. {purpose}"
        return Design(
            cells,
            self._account(strata, len(cells)),
            columns={
                "stratum": [strata.labels[code] for code in site_codes],
                "weight": eligible_counts[site_codes] / shares[site_codes],
            },
            rasters={"strata": layer},
            blocks=[_allocation_table(strata, eligible_counts, shares)],
            purpose=purpose,
            strata=strata.codes,
        )

    def _account(self, strata: Strata, n: int) -> str:
        return (
            f"The area was divided into {strata.wording}. A stratified simple random sample of "
            f"{count(n, 'site')} was drawn (Brus 2022), with {self._allocation_in_words()}. "
            f"{weights.account(self.options.min_distance)}"
        )

    def _allocation_in_words(self) -> str:
        options = self.options
        if isinstance(options.allocation, dict):
            return "a specified number of sites in each stratum"
        words = f"{options.allocation} allocation"
        if options.allocation == "neyman":
            proxy = options.guide or "the standardised covariates"
            words = f"Neyman allocation based on the within-stratum standard deviation of {proxy}"
        if options.min_per_stratum > 1:
            words += f", and at least {options.min_per_stratum} sites in each stratum that had room"
        return words

    def _layer(self, strata: Strata) -> Layer:
        classes = dict(enumerate(strata.labels))
        return Layer("Stratum", strata.codes, classes, numbered=not self.options.by)

    def _stratify(self, survey: Survey, rng: Rng) -> Strata:
        if self.options.by:
            return self._by_covariate(survey, self.options.by)
        return geographic_strata(survey, self._geographic_count(), self.options.equal_area, rng)

    def _geographic_count(self) -> int:
        """The number of geographic strata: as the options give it, or one for every two sites."""
        options = self.options
        if options.strata:
            return options.strata
        if isinstance(options.allocation, dict):
            return len(options.allocation)
        return max(1, (options.n or 0) // max(2, options.min_per_stratum))

    def _by_covariate(self, survey: Survey, name: str | list[str]) -> Strata:
        """Strata from one covariate's classes or ranges, or from clusters of several."""
        wanted = self.options.strata or _USUAL_STRATA
        if isinstance(name, list):
            return cluster_strata(survey, survey.select(name), wanted)
        variable = named_variable(survey, name, "by")
        values = survey.values[variable.row]
        if variable.kind != "categorical":
            return range_strata(name, values, wanted, self.options.cut)
        if self.options.strata:
            raise InputError(
                f'the classes of "{name}" are the strata; remove this', "design.strata"
            )
        return Strata(
            codes=values.astype(np.int32),
            labels=list(variable.labels),
            wording=f"{count(len(variable.labels), 'stratum', 'strata')}, the classes of {name}",
            aliases=variable.codes,
        )

    def _shares(self, rules: Constraints, strata: Strata, candidates: list[Array]) -> Array:
        """The number of sites in each stratum. Warns of any stratum that gets none."""
        allocation = self.options.allocation
        if isinstance(allocation, dict):
            shares = _given_shares(allocation, strata, _capacities(candidates))
        else:
            shares = self._shares_by_rule(rules, candidates)
        if empty := strata.labels_where(shares == 0):
            warn(
                "stratum-without-site",
                f"Stratum {listing(empty)} gets no site, so the results will say nothing about it.",
            )
        return shares

    def _shares_by_rule(self, rules: Constraints, candidates: list[Array]) -> Array:
        """Allocate equally, in proportion to each stratum's N candidates, or to N × SD (Neyman)."""
        rule = self.options.allocation
        n = self.options.n or 0
        capacities = _capacities(candidates)
        usable = np.flatnonzero(capacities)
        least = self.options.min_per_stratum
        needed = int(capacities.clip(max=least).sum())
        if needed > n:
            raise UnmetError(
                f"{len(usable)} strata need at least {needed} sites, not {n}; "
                "raise n, or merge classes",
                "design.n",
            )
        claims = np.ones(len(usable)) if rule == "equal" else capacities[usable].astype(float)
        if rule == "neyman":
            claims *= [
                self._deviation(rules.survey, rules.cells[candidates[code]]) for code in usable
            ]
        shares = np.zeros(len(capacities), np.int64)
        shares[usable] = allocate(claims, n, capacities[usable], least)
        return shares

    def _deviation(self, survey: Survey, cells: Array) -> float:
        """A stratum's standard deviation in the guide, or in all continuous covariates together.

        It is the root of the summed variances of the standardised covariates.
        """
        guide = self.options.guide
        if guide:
            variables = [named_variable(survey, guide, "guide", "continuous")]
        else:
            variables = self.variables(survey, classes=False)
        measured_cells = subsample(cells, _CELLS_FOR_A_DEVIATION, np.random.default_rng(0))
        varying = [variable for variable in variables if variable in survey.variables]
        scores = standardised(varying, survey.values[:, measured_cells])
        return float(np.sqrt(scores.var(axis=1, dtype=float).sum()))


def _capacities(candidates: list[Array]) -> Array:
    """The number of candidates in each stratum."""
    return np.array([len(in_stratum) for in_stratum in candidates])


def _given_shares(allocation: dict[str, int], strata: Strata, capacities: Array) -> Array:
    """The number of sites in each stratum, from an allocation that names strata."""
    labels = strata.labels
    code_of_label = class_positions(labels, strata.aliases)
    shares = np.zeros(len(labels), np.int64)
    for label, share in allocation.items():
        key = f"design.allocation.{label}"
        code = code_of_label.get(label_key(label))
        if code is None:
            raise InputError(f'there is no class "{label}"; the map has {listing(labels, 60)}', key)
        shares[code] += share
        if shares[code] > capacities[code]:
            raise UnmetError(
                f"this stratum has room for only {capacities[code]} sites; lower it", key
            )
    return shares


def _draw(
    rules: Constraints, strata: Strata, *, candidates: list[Array], shares: Array, rng: Rng
) -> Array:
    """The sites' cells, interleaved so that any first few have about each stratum's share."""
    candidates_per_site = _capacities(candidates) / np.maximum(shares, 1)
    most_crowded_first = np.argsort(candidates_per_site, kind="stable")
    cells: list[int] = []
    turns: list[float] = []  # how far through its stratum's draw each site came, from 0 to 1
    for code in most_crowded_first:
        drawn = rules.draw(shares[code], rng, among=rules.cells[candidates[code]], taken=cells)
        if len(drawn) < shares[code]:
            raise Jammed(len(drawn), shares[code], f" in stratum {strata.labels[code]}")
        cells += drawn.tolist()
        turns += (np.arange(len(drawn)) / max(len(drawn), 1)).tolist()
    return np.array(cells)[np.argsort(turns, kind="stable")]


def _allocation_table(strata: Strata, eligible_counts: Array, shares: Array) -> Table:
    cell_counts = counts_of(strata.codes, len(strata.labels))
    rows = []
    for code, label in enumerate(strata.labels):
        weight = eligible_counts[code] / shares[code] if shares[code] else None
        rows.append((label, cell_counts[code], eligible_counts[code], shares[code], weight))
    caption = (
        "Allocation of the sites to the strata. Candidates are the cells that could be drawn, "
        "and the weight is the number of them that each site represents."
    )
    return Table(["Stratum", "Cells", "Candidates", "Sites", "Weight"], rows, caption)
