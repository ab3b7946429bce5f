"""What a phone says is to be done at each site of a stored run."""

from collections import Counter

from sampler.ledger.bags import PlannedBag, bags_by_site, depth_on_paper
from sampler.ledger.run import StoredRun
from sampler.measures import length
from sampler.text import count


def briefings(run: StoredRun) -> list[str]:
    """A text for each designed site, with its field, cores and bags; empty for a single core."""
    if not run.lists_bags:
        return [""] * len(run.sites.ids)
    protocol = run.protocol
    bags = bags_by_site(run.bags())
    cores = Counter(run.cores().ids)
    fields = run.fields

    def described(bag: PlannedBag) -> str:
        words = [bag.bag_id, depth_on_paper(bag, protocol.depths)]
        if bag.duplicate_of:
            words.append("(duplicate)")
        return " ".join(filter(None, words))

    texts = []
    for row, name in enumerate(run.sites.ids):
        sentences = [f"{fields[row]}."] if fields else []
        if cores[name]:
            radius = protocol.composite and protocol.composite.radius
            where = f"within {length(radius)}" if radius else "over the zone"
            sentences.append(f"{count(cores[name], 'core')} {where}.")
        sentences.append(f"Bags: {', '.join(map(described, bags[name]))}.")
        texts.append(" ".join(sentences))
    return texts
