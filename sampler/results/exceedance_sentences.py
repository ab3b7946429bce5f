"""The exceedances in a few sentences."""

from sampler.estimates.exceedances import Screening
from sampler.ledger.values.site_values import result_in_words
from sampler.text import count, listing

_MOST_NAMED = 20


def screening_in_words(screening: Screening) -> list[str]:
    """Sentences on the results that are over their thresholds, unclear or not tested, if any."""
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
            "detection limit or measuring range leaves it unclear whether the threshold is "
            "exceeded."
        )
    if screening.properties and screening.without_results:
        sentences.append(
            f"There are no results for {listing(screening.without_results, _MOST_NAMED)}, so "
            f"{'its' if len(screening.without_results) == 1 else 'their'} thresholds were not "
            "tested."
        )
    sentences += other_depths_in_words(screening)
    if screening.rejected:
        sentences.append(
            f"The lab rejected {count(screening.rejected, 'result')}, which "
            f"{'is' if screening.rejected == 1 else 'are'} not counted here."
        )
    if screening.untested:
        sentences.append(
            f"The results of {listing(screening.untested, _MOST_NAMED)} could not be compared with "
            "their thresholds; the warnings say why."
        )
    return sentences


def other_depths_in_words(screening: Screening) -> list[str]:
    """A sentence on the results that lie outside every target's depth, if there are any."""
    tallies = screening.at_other_depths
    if not tallies:
        return []
    tested = sum(tally.tested for tally in tallies.values())
    text = (
        f"Another {count(tested, 'result')} of {listing(tallies, _MOST_NAMED)} "
        f"{'lies' if tested == 1 else 'lie'} outside the depths that were assessed."
    )
    highest = [
        f"{name} up to {result_in_words(tally.highest)}"
        for name, tally in tallies.items()
        if tally.over and tally.highest
    ]
    if over := sum(tally.over for tally in tallies.values()):
        text += (
            f" {over:,} of them {'is' if over == 1 else 'are'} over the thresholds of other "
            f"depths: {listing(highest, _MOST_NAMED)}."
        )
    return [text]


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
    most_first = sorted(over_by_property.items(), key=lambda entry: -entry[1])
    if len(most_first) == 1:
        return f"Of {count(tested, 'result')} for {most_first[0][0]}, {over:,} {claim}, {where}."
    named = listing((f"{name} ({number:,})" for name, number in most_first if number), _MOST_NAMED)
    return f"Of {count(tested, 'result')}, {over:,} {claim}, {where}: {named}."
