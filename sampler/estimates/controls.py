"""Control sites, whose change is subtracted from the project's (Verra VM0042 v2.2, equation 70)."""

import numpy as np

from sampler.estimates.domain_sample import DomainSample
from sampler.estimates.reasons import NoEstimateError, Reason
from sampler.estimates.sample_layout import SampleLayout
from sampler.estimates.weighted_round import WeightedRound
from sampler.files.tables.table import label_key
from sampler.ledger.design import Stratum
from sampler.ledger.round import Round
from sampler.ledger.site_classes import classes_in_the_tables
from sampler.survey.model import Survey
from sampler.text import count, listing


class NoControlsError(Exception):
    """Some of the project's ground has no control sites that it can be compared with."""

    def __init__(self, reason: Reason) -> None:
        super().__init__(reason)
        self.reason = reason


def control_evidence(round: Round, ground: Survey) -> WeightedRound:
    """One time's control sites, each in the stratum that its table names for it, if any."""
    survey = ground.with_values(round.values)
    rows = round.rows
    labels = classes_in_the_tables(round, "stratum")
    strata = [Stratum("", labels.get(site, ""), 1) for site in rows.tolist()]
    if labels and not all(stratum.label for stratum in strata):
        names = listing(round.ledger.names[site] for site in rows.tolist() if site not in labels)
        raise NoEstimateError(
            f"these control sites have no stratum, and others have: {names}",
            "give every control site its stratum",
            "samples",
        )
    within = " within their strata" if labels else ""
    return WeightedRound(
        round=round,
        survey=survey,
        samples=survey.samples.keep(rows),
        site_numbers=rows,
        counted=rows,
        drawn=SampleLayout(np.zeros(len(rows), int), np.ones(1)),
        strata=strata,
        basis=f"The {count(len(rows), 'control site')} are assumed to be a random sample{within}, "
        "from ground that shows what would have happened without the project.",
        hectares_in_a_cell=None,
    )


def controls_for(project: DomainSample, controls: WeightedRound) -> DomainSample:
    """The control sites of a part of the project, with its strata's areas as their weights.

    Raises `NoControlsError`, with the reason and the remedy, if they do not cover it.
    """
    rows = np.arange(len(controls.samples))
    drawn = controls.drawn
    named = [label_key(stratum.label) for stratum in controls.strata]
    if any(named):
        if not project.is_whole_strata:
            raise NoControlsError(
                Reason(
                    "The control sites are grouped by stratum, and this class cuts across strata."
                )
            )
        strata = {project.evidence.strata[row] for row in project.rows.tolist()}
        cells_by_label = _cells_by_control_label(strata, set(named))
        rows = np.flatnonzero(np.isin(named, list(cells_by_label)))
        labels, numbers = np.unique(np.array(named)[rows], return_inverse=True)
        drawn = SampleLayout(
            numbers, np.array([cells_by_label[label] for label in labels], dtype=float)
        )
    if len(rows) < 2:
        raise NoControlsError(
            Reason("Fewer than two control sites have results.", "Sample more of them.")
        )
    return DomainSample(project.name, controls, rows, drawn)


def _cells_by_control_label(strata: set[Stratum], labels: set[str]) -> dict[str, float]:
    """The number of the project's cells that each of the controls' labels stands for.

    A label may name a stratum in full, name that stratum in every field, or name a whole field.
    """
    cells: dict[str, float] = {}
    uncontrolled = []
    for stratum in sorted(strata):
        names = map(label_key, (stratum.name, stratum.label, stratum.field))
        if label := next((name for name in names if name in labels), None):
            cells[label] = cells.get(label, 0) + stratum.cells
        else:
            uncontrolled.append(stratum.name or "the unstratified area")
    if uncontrolled:
        raise NoControlsError(
            Reason(
                f"No control site is in the stratum {listing(uncontrolled)}; the controls name "
                f"{listing(sorted(labels))}.",
                "Give each stratum its controls, or name their column of strata in `ignore`.",
            )
        )
    return cells
