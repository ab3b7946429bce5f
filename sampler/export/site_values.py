"""Each site's own value, as `sites.csv` and the audit workbook list it."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from sampler.estimates.weighted_round import WeightedRound
from sampler.ledger.sheet.headings import PLANNED

Rows = list[dict[str, Any]]


def for_all(
    evidence_by_target: Iterable[tuple[str, WeightedRound]],
    rows_of: Callable[[WeightedRound], Iterator[dict[str, Any]]],
) -> Rows:
    """The rows of each target and time, which are named in the first two columns."""
    return [
        {"target": name, "time": evidence.time} | row
        for name, evidence in evidence_by_target
        for row in rows_of(evidence)
    ]


def site_values(evidence: WeightedRound) -> Iterator[dict[str, Any]]:
    """A row for each site. If censored, `value` is the number used and `reported` its bounds."""
    samples = evidence.samples
    survey = evidence.survey
    round = evidence.round
    lonlat = [(None, None)] * len(samples)
    if survey.knows_where_it_is:
        xy = np.array([round.xy_of_sites[number] for number in evidence.site_numbers.tolist()])
        lonlat = survey.lonlat(xy).round(7).tolist()
    censored = samples.censored_texts()
    columns = zip(
        evidence.site_numbers.tolist(),
        samples.values.tolist(),
        evidence.drawn.weights.tolist(),
        lonlat,
        strict=True,
    )
    for row, (number, value, weight, (lon, lat)) in enumerate(columns):
        site = round.sites[number]
        yield {
            "site_id": samples.ids[row],
            "value": samples.labels[int(value)] if samples.labels else value,
            "unit": samples.unit,
            "stratum": evidence.strata[row].name,
            "weight": weight,
            "lon": lon,
            "lat": lat,
            "position": site.position or None,
            **dict(zip(PLANNED, site.planned or (None, None), strict=True)),
            "reported": censored.get(row),
        }
