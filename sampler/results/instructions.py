"""The protocol in words, for cards, GPS files and reports."""

import numpy as np

from sampler.ledger.bags import PlannedBag, depth_on_paper
from sampler.measures import area, exact_length, length, shown
from sampler.results.plan import Plan
from sampler.spec.depths import as_shown
from sampler.spec.model import composite_of, lists_bags
from sampler.text import count, listing

_LONG_DAY = 80_000  # metres in straight lines


def coring(plan: Plan, site: int) -> str:
    """How the cores of the site in this row are taken; empty without a composite."""
    composite = composite_of(plan.spec)
    if composite is None:
        return ""
    cores = count(len(plan.cards.sampling.cores[site]), "core")
    if composite.radius:
        return f"{cores} within {exact_length(composite.radius)}"
    if plan.is_by_judgement(site):
        return f"{cores} at the site itself"
    return f"{cores} over the zone ({area(plan.columns['hectares'][site])})"


def bag_contents(plan: Plan, bag: PlannedBag) -> str:
    """A bag's layer, and what it duplicates. The crew sees this, but the lab must not."""
    duplicate = f"duplicate of {bag.duplicate_of}" if bag.duplicate_of else ""
    return ", ".join(filter(None, (depth_on_paper(bag, plan.spec.protocol.depths), duplicate)))


def site_in_brief(plan: Plan, site: int) -> str:
    """All that a GPS unit should show about the site in this row."""
    parts = [plan.columns["field"][site]] if plan.survey.fields else []
    if plan.is_by_judgement(site):
        parts.append("Chosen by judgement")
    elif plan.priorities:
        parts.append(f"Priority {plan.priorities[site]}")
    if lists_bags(plan.spec):
        bags = plan.bags_of[plan.ids[site]]
        labels = [f"{bag.bag_id} {bag_contents(plan, bag)}".strip() for bag in bags]
        parts += [coring(plan, site), f"Bags: {'; '.join(labels)}"]
    if record := plan.spec.protocol.record:
        parts.append(f"Record: {', '.join(entry.name for entry in record)}")
    return ". ".join(filter(None, parts))


def protocol_account(plan: Plan, is_past: bool = False) -> str:
    """The protocol in a few sentences, or none without one. A paper's are in the past tense."""
    protocol = plan.spec.protocol
    is_, are = ("was", "were") if is_past else ("is", "are")
    sentences = []
    if composite := composite_of(plan.spec):
        where = "over its zone"
        if composite.radius:
            where = f"within {exact_length(composite.radius)} of its site"
        sentences.append(f"Each sample {is_} a composite of {composite.cores} cores {where}.")
    if protocol.depths:
        layers = listing(map(as_shown, protocol.depths), most=len(protocol.depths))
        sentences.append(f"At each site, one bag {is_} filled from each layer: {layers}.")
    if repeated := {bag.site_id for bag in plan.cards.bags if bag.duplicate_of}:
        sentences.append(f"Blind field duplicates {are} taken at {count(len(repeated), 'site')}.")
    if sentences:
        sentences.append(f"The total {is_} {count(len(plan.cards.bags), 'bag')}.")
    return " ".join(sentences)


def days_in_words(plan: Plan) -> list[str]:
    """A line about the route, if its days were planned by hours, were timed, or look too long."""
    itinerary = plan.cards.itinerary
    outings = itinerary.outings()
    if itinerary.hours is not None:
        far = shown().far
        distance = 1000 * far.factor * sum(outing.km or 0 for outing in outings)
        return [
            f"Route: {count(len(outings), 'outing')} on {count(outings[-1].day, 'day')}, "
            f"{distance:,.0f} {far.symbol} in all; the longest takes {itinerary.hours.max():.1f} h"
        ]
    timed = [f"Route: {count(len(outings), 'day')}. {itinerary.assumption}"]
    longest = max(np.hypot(*np.diff(plan.xy[outing.sites], axis=0).T).sum() for outing in outings)
    if longest < _LONG_DAY:
        return timed if itinerary.assumption else []
    return [
        f"Route: up to {length(longest)} a day in straight lines. For days that fit, set "
        "route.start and route.hours_per_day"
    ]
