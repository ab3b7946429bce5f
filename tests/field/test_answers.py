"""Questions and choices come back from every kind of file as they were asked and answered."""

import random
import re
from contextlib import suppress

import pytest

from sampler.field.codes import former_codes
from sampler.field.form import questions_of
from sampler.field.imports.forms import visits_in_table
from sampler.field.labels import as_label, as_typed
from sampler.files.tables.table import TextTable
from sampler.spec.protocol import Protocol
from sampler.text import fold
from tests.helpers import hearing

FAMILIES = [
    ["Moisture", "Moisture %", "moisture", "Moisture_recorded", "Moisture (%)", "Moisture?"],
    ["水分", "颜色", "Влага", "é", "è", "record 2", "record_1", "choice 1", "choice_2"],
    ["%", "#", "*", "\\*", "?", "+", "-", "[a](b)", "\\[", "${x}", "<b>", "_"],
    ["1", "<1", "01", "1.0", "0-5 %", ">5 %", "5", "2-9", "29", "1e3", "1000", "nan", "inf"],
    ["A", "a", "A+", "A-", "A_", "a b", "a_b", "ab", "Land use", "Land_use"],
    ["Site", "site_id", "Site ID", "Status", "status?", "_status", "Bag #", "Note", "Sites of"],
    ["Note_recorded", "Note recorded", "Note", "KEY", "_uuid", "Review state", "Accuracy (m)"],
    ["Location", "location latitude", "time", "kit ref", "Photo URL", "Submitter name", "fid"],
]
OWN = {"site_id": "S001", "status": "collected", "bag": "S001-A", "note": "wet"}
LABELS = {"Sites of": "All days", "Site": "S001", "Status": "Collected", "Bag": "S001-A"}
KOBO = {"_uuid": "u1", "_status": "submitted_via_web", "_validation_status": ""}


def odd_questions(rng):
    def some():
        names = [name for family in rng.sample(FAMILIES, 2) for name in rng.sample(family, 4)]
        return list(dict.fromkeys(names))

    names = {fold(name): name for name in some()}.values()
    return questions_of(Protocol(record=[{"name": name, "choices": some()} for name in names]))


def as_excel_has_it(text):
    """Kobo's Excel export passes every choice through Python's `int` or `float`."""
    for kind in (int, float):
        with suppress(ValueError):
            return f"{kind(text):.15g}"
    return text


def read(questions, *pairs, **options):
    header, cells = map(list, zip(*pairs, strict=True))
    (visit,) = visits_in_table(TextTable("a.csv", header, [cells], [2]), questions, **options)
    return visit


@pytest.mark.parametrize("source", ["kit", "excel", "labels", "paper", "former", "former excel"])
def test_odd_names_come_back_unchanged_or_are_doubted(source):
    rng = random.Random(1)
    for _ in range(40):
        questions = odd_questions(rng)
        chosen = {}
        pairs = []
        for question in questions[:-1]:
            choices = question.observation.choices
            at = rng.randrange(len(choices))
            chosen[question.observation.name] = choices[at]
            code = list(question.codes)[at]
            former = former_codes(choices)[at]
            written = {
                "kit": (question.code, code),
                "excel": (question.code, as_excel_has_it(code)),
                "labels": (as_label(question.label), as_label(choices[at])),
                "paper": (question.label, choices[at]),
                "former": (question.former_code, former),
                "former excel": (question.former_code, as_excel_has_it(former)),
            }
            pairs.append(written[source])
        first = LABELS | {"Note": "wet"} if source == "labels" else OWN
        last = {} if source in ("kit", "paper") else KOBO | {"kit_link": ""}
        everything = [*first.items(), *pairs, *last.items()]
        visit = read(questions, *everything, is_quoted="excel" not in source)
        entry = visit.entry
        assert (entry.site_id, fold(entry.status), entry.bag, entry.note) == tuple(OWN.values())
        assert entry.answers.items() <= chosen.items()
        assert len(chosen) - len(entry.answers) == len(visit.doubts)
        assert source == "former excel" or entry.answers == chosen


def test_codes_are_distinct_start_with_a_letter_and_ignore_the_order_of_the_choices():
    rng = random.Random(2)
    for _ in range(40):
        questions = odd_questions(rng)
        first = questions[0]
        assert len(first.codes) == len(first.observation.choices)
        for codes in ([question.code for question in questions], list(first.codes)):
            assert all(re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", code) for code in codes)
            assert len({code.lower() for code in codes}) == len(codes)
        record = [{"name": "a", "choices": first.observation.choices[::-1]}]
        assert questions_of(Protocol(record=record))[0].codes == first.codes


def test_the_codes_of_the_first_release_are_read_but_never_guessed():
    record = [
        {"name": "Stones", "choices": ["0-5 %", ">5 %"]},
        {"name": "Stones %", "type": "number"},
        {"name": "虫", "choices": ["<1", "1", "2-9"]},
        "Bag #",
    ]
    questions = questions_of(Protocol(record=record))
    row = OWN | KOBO | {"Stones": "5", "Stones_recorded": "22.50", "Bag_recorded": "77"}
    visit = read(questions, *row.items(), ("record_3", "29"))
    assert visit.entry.answers == {"Stones %": "22.5", "虫": "2-9", "Bag #": "77"}
    assert 'could be "0-5 %" or ">5 %"' in visit.doubts[0]
    exact = read(questions, *row.items(), ("record_3", "1"), is_quoted=True).entry.answers
    assert (exact["Stones"], exact["虫"]) == (">5 %", "<1")
    with hearing() as warnings:
        on_paper = read(questions, *OWN.items(), ("虫", "1"), ("stones!", "3"))
    assert on_paper.entry.answers == {"虫": "1"}
    assert 'the column "stones!" is left out' in warnings[0]


def test_a_label_has_only_the_backslashes_that_collect_hides():
    text = "Depth [cm] *a* [b](c)"
    assert as_label(text) == "Depth [cm] \\*a\\* [b]\u200b(c)"
    assert as_typed(as_label(text)) == text
