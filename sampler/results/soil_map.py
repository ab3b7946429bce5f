"""Everything that `map` has worked out, ready to be written."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sampler.content import Layer
from sampler.core.arrays import Array
from sampler.core.search.coincidence import SAME_PLACE
from sampler.core.search.spacing import nearest_distance
from sampler.ledger.as_read import AsRead, Use, as_read
from sampler.ledger.round import Round
from sampler.ledger.values.duplicates import DuplicatePair, agreement_in_words, duplicates_record
from sampler.maps.applicability import applicable_share
from sampler.maps.extent import Extent
from sampler.maps.mapper import Mapper
from sampler.maps.skill import Validation
from sampler.measures import length
from sampler.model.review import KrigingReview, worst_crosschecks
from sampler.notices import Notice, notices_record
from sampler.results.extents import Extents
from sampler.results.rates import Rates
from sampler.spec.depths import Depth
from sampler.spec.model import Spec
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples
from sampler.text import count, figure, listing, percent

SKILL_WORDS = {"none": "no skill", "unclear": "no clear skill", "clear": "real skill"}


def extremes_in_words(samples: Samples) -> list[str]:
    """The lowest and the highest result. A censored one keeps its sign and limit."""
    censored = samples.censored_texts()
    least_possible = samples.detection_bounds[:, 0]  # a high limit is no high result
    rows = (int(samples.values.argmin()), int(np.lexsort([samples.values, least_possible])[-1]))
    return [censored.get(row) or figure(samples.values[row]) for row in rows]


@dataclass
class SoilMap:
    """One target's map, with its validation.

    `means` is the design-based estimate, which is empty unless a probability design gave one.

    `inputs` has the SHA-256 of each file that was read.
    """

    spec: Spec
    mapper: Mapper[Any]
    layers: dict[str, Layer]
    validation: Validation | None
    kriging_review: KrigingReview | None
    extents: list[Extent]
    round: Round
    means: dict[str, Any]
    inputs: dict[str, str]
    notices: list[Notice]

    def validation_record(self) -> dict[str, Any]:
        """The map's errors, beside those of a map with no skill."""
        if self.validation is None:
            return {"method": "none", "n": 0}
        return self.validation.record(list(self.mapper.samples.labels))

    def extremes(self) -> list[str]:
        """The lowest and the highest result in words."""
        return extremes_in_words(self.mapper.samples)

    def as_read(self) -> list[AsRead]:
        """The rows of `as-read.csv`."""
        is_used = self._is_site_mapped() | self.round.ledger.is_validation
        return as_read([Use(self.round, np.flatnonzero(is_used).tolist())])

    @cached_property
    def field_means(self) -> list[float]:
        """The map's mean over each field of a farm, where it has values; none for classes."""
        if self.mapper.target.kind == "categorical":
            return []
        values = self.layers["prediction"].values
        known = (values[field.cells] for field in self.mapper.survey.fields)
        known = (in_field[np.isfinite(in_field)] for in_field in known)
        return [
            float(in_field.mean(dtype=float)) if len(in_field) else np.nan for in_field in known
        ]

    def grade_shares(self) -> list[tuple[str, float]]:
        """Each grade's name, and the share of the area predicted in it; if there are thresholds."""
        grade = self.layers.get("grade")
        if grade is None or grade.classes is None:
            return []
        return [
            (name, float(np.mean(grade.values == code))) for code, name in grade.classes.items()
        ]

    def record(self) -> dict[str, Any]:
        """The content of `validation.json`."""
        record = self.validation_record()
        record["map"] = self.mapper.options.method
        record["samples"] = len(self.mapper.samples)
        if self.round.duplicates:
            record["duplicates"] = duplicates_record(self.round.duplicates)
        if self.means:
            record["design_based"] = self.means
        if self.mapper.estimate:
            record["estimate"] = self.mapper.estimate
        record |= self.mapper.record()
        if (share := applicable_share(self.layers)) is not None:
            record["applicable_share"] = share
        if self.kriging_review:
            record |= self.kriging_review.record()
        return record | notices_record(self.notices)

    def in_words(self) -> str:
        """What was mapped, how, and from how many samples."""
        mapper = self.mapper
        samples = count(len(mapper.samples), "sample")
        return f"Mapped {mapper.heading} by {mapper.options.method} from {samples}."

    def findings(self) -> list[str]:
        """Any choice of method, the map's skill, any design-based mean, and any duplicates."""
        lines = list(filter(None, [self.choice_in_words(), self.skill_in_words()]))
        if "mean" in self.means:
            lines.append(self.mean_in_words())
        if self.round.duplicates:
            lines.append(agreement_in_words(self.round.duplicates))
        return lines

    def choice_in_words(self) -> str:
        """What an automatic method chose, and why; empty for any other method."""
        return self.mapper.choice(self.validation_record().get("rmse"))

    def samples_used(self) -> set[tuple[int, str, Depth | None]]:
        """The site, the time and the depth of each soil sample whose result is in the map."""
        is_mapped = self._is_site_mapped()
        used = set()
        for own in self.round.results.tables:
            sites = self.round.ledger.site_of_bag[own.selection.key][own.selection.bags].tolist()
            for site, result in zip(sites, own.results, strict=True):
                has_a_result = result.censoring or not np.isnan(result.value)
                if is_mapped[site] and has_a_result and not result.is_rejected:
                    used.add((site, result.bag.time, result.bag.depth))
        return used

    def _is_site_mapped(self) -> Array:
        """A mask of the ledger's sites. Samples that were averaged are found by their place."""
        return nearest_distance(self.round.ledger.xy, self.mapper.samples.xy) <= SAME_PLACE

    def summary(self) -> str:
        """The main findings in one line, for a list of several maps."""
        mapper = self.mapper
        parts = [count(len(mapper.samples), "result")]
        if mapper.target.kind == "continuous":
            lowest, highest = self.extremes()
            parts[0] += f" from {lowest} to {highest}"
        if self.validation:
            parts.append(SKILL_WORDS[self.validation.skill])
        if "mean" in self.means:
            parts.append(f"design-based mean {figure(self.means['mean'])}")
        if self.round.duplicates:
            worst = max(pair.difference for pair in self.round.duplicates)
            parts.append(f"duplicates differ by up to {worst:.1f} %")
        return f"{mapper.heading}: {'; '.join(parts)}"

    def skill_in_words(self) -> str:
        """How far the map can be trusted."""
        verdict = self.validation.in_words() if self.validation else self._why_untested()
        return " ".join([verdict, *self.caveats()])

    def caveats(self) -> list[str]:
        """Sentences on where the map's support differs from that of the samples."""
        mapper = self.mapper
        caveats = []
        if mapper.samples.are_zonal and mapper.zone_values is None:
            caveats.append("Only the zones' means can be validated, not the detail within them.")
        if side := mapper.target.block:
            mean = "mean on the transformed scale" if mapper.estimate == "median" else "mean"
            square = f"a square of {length(side)}"
            caveats.append(f"Each cell shows the {mean} of {square}, but validation is at points.")
        return caveats

    def _why_untested(self) -> str:
        if self.mapper.can_hold_out:
            return "The map has not been validated."
        return "Each zone shows what was measured in it, so there is no prediction to validate."

    def mean_in_words(self) -> str:
        """The design-based mean of a numeric property, with its standard error and interval."""
        means = self.means
        mean = f"{figure(means['mean'], 4)} {self.mapper.target.unit}".rstrip()
        share = means["area_share"]
        of_part = "" if share in (None, 1) else f" of {percent(share)} of the area"
        return (
            f"The design-based mean{of_part} is {mean}, with a standard error of "
            f"{figure(means['standard_error'], 4)} and a 95 % confidence interval of "
            f"{figure(means['low'], 4)} to {figure(means['high'], 4)}."
        )


@dataclass
class MapSet:
    """The maps of a spec's `targets` by their names, and why any of the others `failed`.

    A spec with `target` has just one, and is not `by_name`.
    """

    spec: Spec
    survey: Survey
    maps: dict[str, SoilMap]
    failed: dict[str, str]
    extent: Extents
    notices: list[Notice]
    rates: Rates

    @property
    def by_name(self) -> bool:
        """Whether each map has a folder and a record of its own."""
        return self.spec.target is None

    @property
    def first(self) -> SoilMap:
        """The first map that could be made."""
        return next(iter(self.maps.values()))

    def by_heading(self) -> dict[str, SoilMap]:
        """The maps under their headings. Maps that would share one go by their own names."""
        uses = Counter(own.mapper.heading for own in self.maps.values())
        return {
            own.mapper.heading if uses[own.mapper.heading] == 1 else name: own
            for name, own in self.maps.items()
        }

    def samples_in_words(self) -> str:
        """How many soil samples the maps rest on; and at how many sites, if those are fewer."""
        if len(self.maps) == 1:
            return f"{len(self.first.mapper.samples):,}"
        samples = {sample for own in self.maps.values() for sample in own.samples_used()}
        sites = {site for site, _, _ in samples}
        at_sites = f" at {count(len(sites), 'site')}" if len(sites) < len(samples) else ""
        return f"{len(samples):,}{at_sites}"

    def duplicates(self) -> dict[str, list[DuplicatePair]]:
        """Each map's duplicates, under its heading."""
        return {heading: own.round.duplicates for heading, own in self.by_heading().items()}

    def validation_columns(self) -> dict[str, list[Any]]:
        """All the maps' tables of `validation.csv` as one, whose last column names the target."""
        joined: dict[str, list[Any]] = {}
        for name, soil_map in self.maps.items():
            if soil_map.validation:
                own = soil_map.validation.columns()
                for heading, values in (own | {"target": [name] * len(own["site_id"])}).items():
                    joined.setdefault(heading, []).extend(values)
        return joined

    def crosscheck(self) -> dict[str, dict[str, Any]]:
        """Each engine's worst outcome over the maps."""
        reviews = (soil_map.kriging_review for soil_map in self.maps.values())
        return worst_crosschecks(filter(None, reviews))

    def record(self) -> dict[str, Any]:
        """The content of the folder's own `validation.json`."""
        if not self.by_name:
            return self.first.record() | self.extent.record() | self.rates.record()
        return {
            "targets": {name: soil_map.record() for name, soil_map in self.maps.items()},
            "failed": self.failed,
            **self.extent.record(),
            **self.rates.record(),
            "crosscheck": self.crosscheck(),
            **notices_record(self.notices),
        }

    def in_words(self) -> str:
        """What was mapped, and how."""
        if not self.by_name:
            return self.first.in_words()
        names = {soil_map.mapper.target.property_name for soil_map in self.maps.values()}
        mapped = count(len(names), "property", "properties")
        if len(names) < len(self.maps):
            mapped += f" in {count(len(self.maps), 'map')}"
        text = f"Mapped {mapped} by {self.first.mapper.options.method}"
        text += f", but not {listing(self.failed)}." if self.failed else "."
        return " ".join([text, *self.caveats()])

    def caveats(self) -> list[str]:
        """The caveats of all the maps, each given once."""
        return list(dict.fromkeys(text for own in self.maps.values() for text in own.caveats()))
