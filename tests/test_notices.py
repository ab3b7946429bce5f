import ast
import json
import re
from pathlib import Path

import pytest

import sampler
from sampler.messages import about, advise, collecting, grouping_by_target, warn
from sampler.notices import Notice, as_warnings, caveats, notices_record
from tests.client_text import keys_in
from tests.helpers import read_json


def given_for(targets, give):
    with collecting() as notices, grouping_by_target():
        for target in targets:
            with about(target):
                give(target)
    return notices


def test_a_report_gets_the_caveat_and_the_author_gets_the_advice_with_its_key():
    with collecting() as notices:
        warn("rows-dropped", "Two rows were left out.", "Mend them.", "samples.skip")
        advise("key-unused", "`target.fit` has no effect.", "target.fit")
    assert caveats(notices) == ["Two rows were left out."]
    assert as_warnings(notices) == [
        "Two rows were left out. Mend them. See `samples.skip`.",
        "`target.fit` has no effect.",
    ]


def test_targets_that_share_a_notice_are_named_once():
    def give(target):
        warn("crs-assumed", "The CRS was assumed.")
        if target != "Zn":
            warn("few-results", "The results are few.")

    assert as_warnings(given_for(["As", "Cu", "Zn"], give)) == [
        "All targets: The CRS was assumed.",
        "As, Cu: The results are few.",
    ]


def test_many_repeats_of_a_code_become_one_sentence_and_the_record_keeps_each():
    targets = [f"T{number}" for number in range(20)]
    notices = given_for(targets, lambda name: warn("rows-dropped", f"Row {name[1:]} is left out."))
    (caveat,) = caveats(notices)
    assert caveat.startswith("T0: Row 0 is left out. The same applies")
    assert re.findall(r"T\d+", caveat) == targets
    records = json.loads(json.dumps(notices_record(notices)["notices"]))
    assert [str(Notice.from_record(record)) for record in records] == [
        f"T{number}: Row {number} is left out." for number in range(20)
    ]


def test_the_many_notices_of_one_target_are_all_given():
    notices = given_for(["As"], lambda _: [warn("rows-dropped", f"Row {n}.") for n in range(8)])
    assert as_warnings(notices) == [f"As: Row {n}." for n in range(8)]


def test_grouping_goes_by_code_and_not_by_wording():
    targets = [f"T{number}" for number in range(8)]
    notices = given_for(targets, lambda name: warn(f"code-{name}", f"Row {name} is left out."))
    assert len(caveats(notices)) == 8


def test_a_run_stores_its_notices_and_its_report_has_no_advice(project):
    design = {"method": "random", "n": 10, "min_distance": 30}
    samples = project.lab(5)["path"]  # without its CRS
    result = project.run(design=design, samples=samples, report={"formats": ["html"]})
    folder = result.write()
    record = read_json(folder / "run.json")
    assert record["warnings"] == result.warnings
    assert all(type(warning) is str for warning in result.warnings)
    notices = [Notice.from_record(own) for own in record["notices"]]
    assert as_warnings(notices) == result.warnings
    page = (folder / "report.html").read_text(encoding="utf-8").replace("&#39;", "'")
    assert any(notice.advice for notice in notices)
    for notice in notices:
        assert (notice.text in page) == (notice.audience == "reader")
        assert not notice.advice or notice.advice not in page


def test_every_code_is_a_hyphenated_phrase():
    codes = [
        node.args[0].value
        for path in Path(sampler.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", "") in ("warn", "advise", "Notice")
        and node.args
        and isinstance(node.args[0], ast.Constant)
    ]
    assert len(codes) > 200
    assert [code for code in codes if not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)+", code)] == []


@pytest.mark.parametrize(
    ("text", "names_a_key"),
    [
        ("Lower min_distance.", True),
        ("Set target.transform to log.", True),
        ("Add `crs`.", True),
        ("Give --at.", True),
        ("The file samples.csv has a design of 40 sites.", False),
    ],
)
def test_the_check_of_clients_text_finds_keys_outside_the_provenance(text, names_a_key):
    assert bool(keys_in({"sections": [{"title": "Summary", "blocks": [text]}]})) == names_a_key
    assert not keys_in({"sections": [{"title": "Appendix. Provenance", "blocks": [text]}]})
