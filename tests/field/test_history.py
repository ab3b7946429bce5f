"""What a site's rows in the log mean together."""

from sampler.ledger.log.entry import Entry
from sampler.ledger.log.history import History


def test_a_corrected_answer_replaces_the_old_one_and_keeps_the_others():
    def visit(entry, had_seen, **answers):
        return Entry(
            site_id="S001", status="collected", entry=entry, had_seen=had_seen, answers=answers
        )

    first = visit("id-1", (), Crop="wheat", Slope="flat", Stones="few")
    second = visit("id-2", ("id-1",), Crop="barley", Stones="many")
    third = visit("id-3", ("id-2",), Crop="oats")
    (standing,) = History([third, first, second]).standing
    assert standing.answers == {"Crop": "oats", "Slope": "flat", "Stones": "many"}
