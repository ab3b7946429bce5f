"""What `check` found in a spec's files."""

from dataclasses import dataclass
from typing import Any

from sampler import measures
from sampler.files.coordinates.crs import crs_label, crs_text
from sampler.ledger.table_summary import TableSummary
from sampler.measures import is_metric, length
from sampler.notices import Notice, notices_record
from sampler.spec.model import Spec, has_an_area
from sampler.survey.model import Survey
from sampler.text import count, figure


@dataclass(frozen=True)
class Inventory:
    """What a spec's files hold. `candidates` is the number of cells that can take a site."""

    spec: Spec
    survey: Survey
    candidates: int
    tables: list[TableSummary]
    notices: list[Notice]

    def record(self) -> dict[str, Any]:
        """What `sampler check --json` prints."""
        survey = self.survey
        return {
            "ok": True,
            "crs": crs_text(survey.crs),
            "crs_name": crs_label(survey.crs),
            "area": {"cells": survey.size, "km2": survey.km2},
            "candidates": self.candidates,
            "covariates": [variable.name for variable in survey.variables],
            "samples": len(survey.samples),
            **({"fields": [field.name for field in survey.fields]} if survey.fields else {}),
            "tables": [table.record() for table in self.tables],
            **notices_record(self.notices),
        }

    def in_words(self) -> list[str]:
        """The area, the covariates and the samples; and how each table of samples was read."""
        return [*self._summary(), *(line for table in self.tables for line in table.in_words())]

    def _summary(self) -> list[str]:
        survey = self.survey
        if not has_an_area(self.spec):
            return [f"There is no area. Samples: {len(survey.samples):,}."]
        if survey.km2:
            cells = f"{count(survey.size, 'cell')} of {length(survey.frame.spacing)}"
            size = f"{figure(survey.km2)} km²" if is_metric() else measures.area(100 * survey.km2)
            if survey.fields:
                size = measures.field_area(sum(map(survey.hectares_on_paper, survey.fields)))
            area = f"{cells} ({size})"
        else:
            area = count(survey.size, "place")
        if survey.fields:
            area = f"{count(len(survey.fields), 'field')}, with {area}"
        covariates = ", ".join(variable.name for variable in survey.variables) or "none"
        crs = crs_label(survey.crs)
        return [
            f"Area: {area} in {crs}, of which {self.candidates:,} can take a site.",
            f"Covariates: {covariates}. Existing samples: {len(survey.samples):,}.",
        ]
