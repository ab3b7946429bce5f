"""`substitute`: ranks places for a site that cannot be reached, and logs the chosen one."""

import threading
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from sampler.campaign.context import SpecLike, design_inputs, working_on
from sampler.campaign.fieldwork import FieldWork, LonLat
from sampler.designs import strategy_for
from sampler.designs.common.substitute_rules import ByDistance
from sampler.errors import InputError
from sampler.estimates.stored_ground import stored_strata
from sampler.field.lost_site import LostSite, as_lost
from sampler.field.substitutes import SCORES, SubstituteFinder, Substitutes
from sampler.files.basemap.scenery import Scenery, read_scenery
from sampler.files.coordinates.crs import crs_label, same_crs
from sampler.files.paths import changed_tiles, named_paths
from sampler.ledger.log.entry import Entry
from sampler.ledger.log.places import Place
from sampler.ledger.progress import Progress
from sampler.messages import advise, muted
from sampler.spec.fieldwork import Substitution
from sampler.spec.locations import PathLike
from sampler.spec.model import folder_of
from sampler.survey.fields import field_survey
from sampler.survey.inputs import Inputs
from sampler.survey.model import Survey
from sampler.survey.parts import Field
from sampler.text import listing


@dataclass(frozen=True)
class SubstituteQuery:
    """A request for a site's `top` substitutes. `at` is where the surveyor stands."""

    site: str
    settings: Substitution
    at: LonLat | None = None
    top: int = 5


@dataclass(frozen=True)
class SubstituteOffer:
    """The ranked `places` for a site, each with its rank, position and scores.

    If `problem` is set, nothing passed, and they are the nearest misses.
    """

    site: Place
    lost_site: LostSite
    places: list[dict[str, Any]]
    problem: str = ""


class SubstituteSearch(FieldWork):
    """Field work that can also look for substitutes, for which it reads the spec's layers."""

    def __init__(self, spec: SpecLike, out: PathLike | None) -> None:
        super().__init__(spec, out)
        self._search_lock = threading.Lock()  # a cost surface serves one search at a time
        self._finders: dict[tuple[Field | None, bool], SubstituteFinder] = {}

    @cached_property
    def survey(self) -> Survey:
        """The layers as they are now. They are read on first use."""
        with working_on(self.spec):
            self._warn_of_changed_layers()
            return self._read_survey()

    @cached_property
    def scenery(self) -> Scenery:
        """The spec's basemap."""
        survey = self.survey
        with working_on(self.spec):
            return read_scenery(self.spec.basemap, survey.folder, survey.crs, survey.bounds)

    def finder_for(self, site: Place) -> SubstituteFinder:
        """The finder of a site's substitutes: over the whole area, or over its field on a farm."""
        farm = self.survey
        field = None
        if farm.fields:
            planned = shapely.Point(self.run.sites.xy[site.row])
            field = min(farm.fields, key=lambda field: field.shape.distance(planned))
        kind = (field, self.run.is_by_judgement(site.row))
        if kind not in self._finders:
            with working_on(self.spec):
                self._finders[kind] = self._new_finder(*kind)
        return self._finders[kind]

    def _new_finder(self, field: Field | None, is_by_judgement: bool) -> SubstituteFinder:
        record = self.run.record
        survey = self.survey
        spacing = record.spacing
        if field is not None:
            survey = field_survey(survey, field)
            if record.fields and field.name in record.fields:
                spacing = record.fields[field.name].spacing
        strategy = strategy_for(self.run.design)
        return SubstituteFinder(
            survey=survey,
            strategy=strategy,
            seed=record.seed,
            spacing=spacing,
            settings=self.spec.substitute,
            strata=stored_strata(self.run, survey),
            farm=self.survey,
            rule=ByDistance() if is_by_judgement else strategy.substitute_rule(record.drawn_as),
        )

    @property
    def credit(self) -> str:
        """The attribution for the imagery, and for any public layers that the map is drawn from."""
        return "; ".join(filter(None, [self.scenery.credit, self.survey.credit]))

    def _warn_of_changed_layers(self) -> None:
        digests_now = design_inputs(self.spec)
        digests_then = self.run.record.inputs
        folder = folder_of(self.spec)
        blocks = [self.spec.covariates, self.spec.area]
        tiles = changed_tiles(folder, blocks, digests_then)
        layers = dict.fromkeys([*named_paths(folder, blocks), *tiles])
        if changed := [name for name in layers if digests_now.get(name) != digests_then.get(name)]:
            advise(
                "layers-changed",
                f"{listing(changed)} changed after the run; substitutes use the present files.",
            )

    def _read_survey(self) -> Survey:
        """The spec's survey, if it still has the run's CRS and covariates."""
        with muted():  # the run has already given these warnings
            # Substitutes need no results, and a doubt about a layer must not stop the work.
            spec = self.spec.model_copy(update={"target": None, "targets": []})
            survey = Inputs.before_the_design(spec, strict=False, for_run=self.run.folder).survey
        if not same_crs(survey.crs, self.run.crs):
            raise InputError(
                f"the working CRS has changed since the run; the run's is "
                f"{crs_label(self.run.crs)}, which run.json has in full",
                "area.crs",
            )
        present = {variable.name for variable in survey.variables + survey.constants}
        if gone := [name for name in self.run.record.covariates if name not in present]:
            raise InputError(f"the run used {listing(gone)}; put it back", "covariates")
        return survey

    def substitutes(
        self, question: SubstituteQuery, progress: Progress | None = None
    ) -> SubstituteOffer:
        """Rank places for a site, and log nothing. Without `progress`, the log is read for it."""
        progress = progress or self.progress()
        settings = question.settings
        site = progress.find(question.site)
        _require_replaceable(progress, site)
        surveyor = None if question.at is None else self.position(question.at)
        lost_site = as_lost(progress, site, settings.scenario, surveyor)
        problem = ""
        with self._search_lock, working_on(self.spec):
            finder = self.finder_for(site)
            places = finder.rank(lost_site, settings, question.top)
            if not len(places.cells):
                problem, places = finder.nearest_misses(lost_site, settings, question.top)
        self.warn_if_choice_biases(finder)
        substituted = progress.counts()["substituted"]
        is_counted_already = bool(site.replaces) and site.status == "pending"
        if not is_counted_already:
            substituted += 1
        self.warn_of_many(substituted)
        return SubstituteOffer(site, lost_site, self._as_records(places), problem)

    def warn_if_choice_biases(self, finder: SubstituteFinder) -> None:
        """Warn that choosing a substitute by access biases a probability sample, if this is one."""
        if finder.rule.draws_at_random:
            advise(
                "substitute-selection-bias",
                "Choosing by access biases a probability sample. Its random reserves "
                "(`design.reserves`) are safer, though the mean then holds for reachable ground "
                "only.",
                "design.reserves",
            )

    def _as_records(self, places: Substitutes) -> list[dict[str, Any]]:
        """A record for each place, with its position to the millimetre and to 7 decimal degrees."""
        xy = places.xy.round(3)
        lonlat = self.run.lonlat(places.xy).round(7)
        scores = [getattr(places, name) for name in SCORES]
        table = np.column_stack([xy, lonlat, *scores])
        names = ("x", "y", "lon", "lat", *SCORES)
        return [
            {"rank": rank} | dict(zip(names, row, strict=True))
            for rank, row in enumerate(table.tolist(), 1)
        ]

    def accept(self, question: SubstituteQuery, choice: int | LonLat, entry: Entry) -> Place:
        """Log the place with this rank, or at this position, if it is still on offer.

        `entry` gives the new row its id, its note and its collector. Returns the substitute.
        """

        def make_rows(progress: Progress) -> list[Entry]:
            if progress.site_with_entry(entry.entry):
                return []
            answer = self.substitutes(question, progress)
            place = _chosen_place(answer, choice)
            xy = np.array([place["x"], place["y"]])
            site_row = answer.site.row
            name = progress.next_name(site_row)
            *given_up, making = self._rows_for_a_substitute(progress, site_row, name, xy)
            making = replace(making, entry=entry.entry, note=entry.note, collector=entry.collector)
            return [*given_up, making]

        substitute = self.add_to_log(make_rows).site_with_entry(entry.entry)
        assert substitute is not None
        return substitute


def _require_replaceable(progress: Progress, site: Place) -> None:
    """Refuse a site that is collected, that already has a stand-in, or that is a whole zone."""
    if progress.run.is_a_zone(site.row):
        raise InputError(
            f"{site.id} is a composite over a zone, for which no other ground can stand in. Move "
            "or skip the cores that cannot be reached; if none can, mark it inaccessible"
        )
    if site.status == "collected":
        raise InputError(f"{site.id} is already collected; if that is wrong, mark it pending first")
    for other in progress.site_and_substitutes(site.row):
        if other is not site and other.status in ("pending", "collected"):
            raise InputError(
                f"{other.id} now stands in for {site.id}; if it is lost too, ask for its "
                "substitutes"
            )


def _chosen_place(answer: SubstituteOffer, choice: int | LonLat) -> dict[str, Any]:
    """The place with this rank or position. A near miss is not on offer."""
    offered = [] if answer.problem else answer.places
    for place in offered:
        lonlat = (place["lon"], place["lat"])
        if choice in (place["rank"], lonlat):
            return place
    raise InputError(
        f"that place is not among the {len(offered)} now on offer; ask for substitutes again"
    )
