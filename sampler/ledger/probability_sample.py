"""The sites of a round that a probability design drew."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sampler.ledger.design import SamplingDesign, Stratum
from sampler.ledger.names import StandIn
from sampler.ledger.round import Round
from sampler.ledger.sheet.headings import SIZE_COLUMN
from sampler.ledger.sheet.reading import NEW_SHEET
from sampler.messages import advise, pass_on, warn


class DrawnResult(NamedTuple):
    """A result from a probability design. `sample` is its site's number in the ledger.

    `order` is the number of the designed site, which a `stand_in` shares with the site it replaces.
    """

    sample: int
    order: int
    stratum: Stratum
    stand_in: StandIn = ""


@dataclass(frozen=True)
class ProbabilitySample:
    """The results of one design. `doubts` are caveats about how they were traced to it.

    `strata` lists all the design's strata if its stored run is available, and is otherwise empty.
    """

    design: SamplingDesign
    results: Sequence[DrawnResult]
    doubts: Sequence[str] = ()
    strata: Sequence[Stratum] = ()


def probability_sample(round: Round) -> ProbabilitySample | None:
    """The results of the round's last usable probability design, from all tables; or None."""
    tables = [table for table in round.ledger.tables.values() if table.times & {round.time, ""}]
    for fault in (fault for table in tables for fault in table.notes.faults):
        pass_on(fault)
    has_a_value = set(round.rows[~round.ledger.is_validation[round.rows]].tolist())
    designs: dict[str, SamplingDesign] = {}
    results: dict[str, dict[int, DrawnResult]] = {}
    for number, bag in round.bags():
        draw = bag.site.draw
        if draw and number in has_a_value:
            designs.setdefault(draw.design.run, draw.design)
            result = DrawnResult(number, draw.order, draw.stratum, bag.site.stand_in)
            results.setdefault(draw.design.run, {}).setdefault(number, result)
    strata = {run.record.sites_fingerprint: run.strata for run in round.ledger.runs}
    samples = [
        ProbabilitySample(
            design=design,
            results=sorted(results[run].values()),
            doubts=list(
                dict.fromkeys(
                    doubt for table in tables for doubt in table.notes.doubts.get(run, ())
                )
            ),
            strata=list(dict.fromkeys(strata.get(run, ()))),
        )
        for run, design in designs.items()
    ]
    usable = filter(_is_usable, samples)
    latest = max(usable, key=lambda sample: sample.results[-1].sample, default=None)
    if latest and latest.design.is_inferred:
        advise("sheet-without-design", f"{latest.design.run} lacks its design. {NEW_SHEET}")
    return latest


def _is_usable(sample: ProbabilitySample) -> bool:
    """Whether two or more sites have results, and stratum sizes are sound. Warns of bad sizes."""
    if len({result.order for result in sample.results}) < 2:
        return False
    design = sample.design
    strata = {result.stratum for result in sample.results}
    if design.is_packed and not design.represented and len(strata) > 1:
        warn(
            "stratum-sizes-lost",
            "There is no design-based mean: the sites had to be tightly packed to keep their "
            "minimum spacing, and the sizes of their strata were not recorded.",
        )
        return False
    has_one_size_each = len(strata) == len({stratum.key for stratum in strata})
    total = sum(stratum.cells for stratum in strata)
    # Each size is rounded, so allow a cell for each. `represented` is 0 where it is unknown.
    largest_total = (design.represented or math.inf) + len(strata)
    if has_one_size_each and 0 < total <= largest_total:
        return True
    warn(
        "stratum-sizes-inconsistent",
        "There is no design-based mean: the strata and their sizes in the lab sheet no longer fit "
        "the design.",
        f"The columns stratum and {SIZE_COLUMN} have changed. Copy the results into a new sheet "
        "from `sampler status`.",
    )
    return False
