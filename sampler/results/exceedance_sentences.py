"""The exceedances in a few sentences."""

from sampler.estimates.exceedances import Screening
from sampler.text import count, listing

_MOST_NAMED = 20


def screening_in_words(screening: Screening) -> list[str]:
    """What is over its threshold, what cannot be told, and what was not tested; or nothing."""
    sentences = [_of_those_over(screening)] if screening.properties else []
    unclear = [
        name
        for name, own in screening.properties.items()
        if any(tally.unclear for tally in own.tallies.values())
    ]
    if unclear:
        results = sum(tally.unclear for tally in screening.tallies)
        sentences.append(
            f"For {count(results, 'result')} of {listing(unclear, _MOST_NAMED)}, the lab's "
            "detection limit or measuring range cannot show which side of the threshold the soil "
            "is on."
        )
    if screening.rejected:
        sentences.append(
            f"The lab rejected {count(screening.rejected, 'result')}, not counted here."
        )
    if screening.untested:
        sentences.append(
            f"The results of {listing(screening.untested, _MOST_NAMED)} could not be compared with "
            "their thresholds; the warnings say why."
        )
    return sentences


def _of_those_over(screening: Screening) -> str:
    tested = sum(tally.tested for tally in screening.tallies)
    over_by_property = {
        name: sum(tally.over for tally in own.tallies.values())
        for name, own in screening.properties.items()
    }
    over = sum(over_by_property.values())
    sites = count(len(screening.sites), "site")
    if not over:
        return f"Of {count(tested, 'result')} from {sites}, none is shown to be over its threshold."
    claim = "is over its threshold" if over == 1 else "are over their thresholds"
    where = f"at {len(screening.sites_over):,} of {sites}"
    text = f"Of {count(tested, 'result')}, {over:,} {claim}, {where}"
    most_first = sorted(over_by_property.items(), key=lambda entry: -entry[1])
    named = [f"{name} ({number:,})" for name, number in most_first if number]
    if len(over_by_property) == 1:
        return f"{text}, for {most_first[0][0]}."
    return f"{text}: {listing(named, _MOST_NAMED)}."
