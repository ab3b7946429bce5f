"""Resampling an earlier round's sites, under the same names and clear of the old holes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sampler.content import Layer
from sampler.core.arrays import Array, Rng
from sampler.core.search.spacing import Jammed
from sampler.designs.common import references
from sampler.designs.common.constraints import Constraints
from sampler.designs.common.judgement import with_judgement_sites
from sampler.designs.common.strategy import Design, Strategy
from sampler.designs.common.substitute_rules import AtRandom, ByDistance, SubstituteRule
from sampler.errors import UnmetError
from sampler.ledger.design import SamplingDesign
from sampler.measures import length
from sampler.messages import warn
from sampler.spec.designs import RevisitOptions
from sampler.survey.model import Survey
from sampler.survey.parts import EarlierSites
from sampler.text import count, listing

_DIRECTIONS = 16


class Method(Strategy[RevisitOptions]):
    """Keeps the earlier design's strata and weights. A renewed site is drawn in its stratum."""

    title = "resampling of earlier sites"
    shown_by = ("strata",)
    purpose = (
        "Each revisited site is compared with its own earlier result, so a change can usually be "
        "detected with fewer samples than with an independent sample."
    )
    references = (references.BRUS,)
    substitutes = AtRandom()
    is_by_field = False

    def substitute_rule(self, drawn_as: SamplingDesign | None) -> SubstituteRule:
        """Substitute at random if the earlier sites were a probability sample, else by distance."""
        return self.substitutes if drawn_as else ByDistance()

    def check(self, survey: Survey) -> Constraints:
        """The constraints, ignoring existing samples, since those are the places to go back to."""
        return super().check(survey.without_samples())

    def design(self, survey: Survey, rng: Rng) -> Design:
        """The finished design. All earlier judgement sites are revisited, and stay so marked."""
        design = super().design(survey, rng)
        sites = survey.earlier.by_judgement if survey.earlier else None
        if sites:
            sites = replace(sites, xy=self._clear_of_the_holes(survey, sites.xy, rng))
        return with_judgement_sites(design, sites, survey)

    def place(self, survey: Survey, rules: Constraints, rng: Rng) -> Design:
        """The revisited sites in their earlier order, followed by any renewed sites."""
        earlier = survey.earlier
        assert earlier is not None
        cells = survey.nearest_cells(earlier.xy)
        rows = _still_open(earlier, cells, rules)
        is_renewed = self._chosen_for_renewal(np.array(earlier.stratum_names)[rows], rng)
        candidates = (
            _on_the_earlier_ground(earlier, rules.cells) if is_renewed.any() else rules.cells
        )
        is_renewed &= _have_room(earlier, rows, is_renewed, np.setdiff1d(candidates, cells[rows]))
        kept = rows[~is_renewed]
        renewed = rows[is_renewed]
        all_cells = cells[kept].tolist()
        for row in renewed:
            in_stratum = earlier.part_of_cell[candidates] == earlier.parts[row]
            drawn = rules.draw(1, rng, candidates[in_stratum], taken=[*all_cells, *cells[renewed]])
            if not len(drawn):
                raise Jammed(len(all_cells), len(rows))
            all_cells.append(int(drawn[0]))
        new_xy = survey.xy(np.array(all_cells[len(kept) :], dtype=int))
        ids = [earlier.ids[row] for row in kept] + earlier.spare_names[: len(renewed)]
        drawn_as = earlier.design
        if drawn_as and len(renewed):  # the new sites are not well spread
            drawn_as = replace(drawn_as, spread=None)
        return Design(
            np.array(all_cells),
            self._account(earlier, len(kept), len(renewed)),
            columns=_columns(earlier, np.concatenate([kept, renewed]), len(kept)),
            rasters=_strata_layer(earlier),
            xy=np.vstack([self._clear_of_the_holes(survey, earlier.xy[kept], rng), new_xy]),
            ids=ids,
            strata=earlier.part_of_cell if any(earlier.stratum_names) else None,
            drawn_as=drawn_as,
        )

    def _chosen_for_renewal(self, strata: Array, rng: Rng) -> Array:
        """Which sites to renew: a systematic draw of about the same share of each stratum."""
        wanted = round(self.options.renew * len(strata))
        by_stratum = np.lexsort([rng.random(len(strata)), strata])
        is_renewed = np.zeros(len(strata), bool)
        if wanted:
            steps = (np.arange(wanted) + rng.random()) * len(strata) / wanted
            is_renewed[by_stratum[steps.astype(int)]] = True
        return is_renewed

    def _clear_of_the_holes(self, survey: Survey, holes: Array, rng: Rng) -> Array:
        """A point `offset` from each old hole, in a random direction, allowed if possible."""
        angles = 2 * np.pi * (rng.random((len(holes), 1)) + np.arange(_DIRECTIONS) / _DIRECTIONS)
        rings = holes[:, None] + self.options.offset * np.stack(
            [np.sin(angles), np.cos(angles)], -1
        )
        is_allowed = survey.allows(rings.reshape(-1, 2)).reshape(len(holes), _DIRECTIONS)
        return np.asarray(rings[np.arange(len(holes)), is_allowed.argmax(axis=1)])

    def _account(self, earlier: EarlierSites, kept: int, renewed: int) -> str:
        text = (
            f"The design revisited {count(kept, 'site')} of an earlier round, "
            "for paired comparison. To avoid disturbed soil, each was offset by "
            f"{length(self.options.offset)} from its earlier position, in a random direction."
        )
        if renewed:
            where = " in the same stratum" if any(earlier.stratum_names) else ""
            text += (
                f" A random selection of {count(renewed, 'other site')} was renewed (partial "
                f"replacement): each was replaced by a new site drawn at random{where}."
            )
        return text


def _still_open(earlier: EarlierSites, cells: Array, rules: Constraints) -> Array:
    """The rows of the sites that the spec still allows. Two may share a cell."""
    is_open = (cells >= 0) & rules.allows(cells)
    if not is_open.any():
        raise UnmetError(f"no site of {earlier.source} lies in the area; check its boundary")
    if not is_open.all():
        names = listing(earlier.ids[row] for row in np.flatnonzero(~is_open))
        warn(
            "earlier-sites-excluded",
            "These earlier sites are now outside the area or on ground that is closed to "
            f"sampling, and are left out: {names}.",
        )
    return np.flatnonzero(is_open)


def _on_the_earlier_ground(earlier: EarlierSites, cells: Array) -> Array:
    """The `cells` that the earlier round could have drawn.

    A new site takes over an old site's weight, so it must come from the same sampling frame.
    """
    if earlier.was_open is None or earlier.was_open[cells].all():
        return cells
    warn(
        "earlier-restrictions-kept",
        f"The earlier round ({earlier.source}) kept off ground that is now open to sampling. The "
        "new sites keep off it too, so that both rounds stand for the same ground.",
        "Copy the earlier `access` block into this spec.",
        key="access",
    )
    return np.asarray(cells[earlier.was_open[cells]])


def _have_room(earlier: EarlierSites, rows: Array, is_renewed: Array, free_cells: Array) -> Array:
    """Which of these sites have a free cell in their stratum for a new one, if they need it."""
    free = np.bincount(earlier.part_of_cell[free_cells] + 1, minlength=earlier.parts.max() + 2)
    have_room = np.ones(len(rows), bool)
    for index in np.flatnonzero(is_renewed):
        stratum = earlier.parts[rows[index]] + 1  # a site in no stratum has the part −1
        have_room[index] = free[stratum] > 0
        free[stratum] -= 1
    if not have_room.all():
        names = listing(earlier.ids[row] for row in rows[~have_room])
        warn(
            "sites-not-renewed",
            "These sites are revisited and not renewed, because their strata have no free cell "
            f"for a new site: {names}.",
        )
    return have_room


def _columns(earlier: EarlierSites, rows: Array, kept: int) -> dict[str, Sequence[object]]:
    columns: dict[str, Sequence[object]] = {}
    if earlier.design:
        strata = [earlier.strata[row] for row in rows]
        if earlier.has_labels:
            columns["stratum"] = [stratum.label for stratum in strata]
        sites_in = Counter(strata)
        columns["weight"] = [stratum.cells / sites_in[stratum] for stratum in strata]
    columns["visit"] = ["again"] * kept + ["new"] * (len(rows) - kept)
    return columns


def _strata_layer(earlier: EarlierSites) -> dict[str, Layer]:
    if not earlier.has_labels:
        return {}
    names = dict(zip(earlier.parts.tolist(), earlier.stratum_names, strict=True))
    classes = {code: names.get(code, "no site") for code in range(earlier.part_of_cell.max() + 1)}
    return {"strata": Layer("Stratum", earlier.part_of_cell, classes)}
