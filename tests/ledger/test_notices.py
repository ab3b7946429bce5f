"""A client reads what was done with the results; only the author reads how to change it."""

import pytest

from sampler.messages import collecting
from sampler.notices import caveats
from tests.ledger.tables import LEAD, as_read, mean_of, wide


@pytest.mark.parametrize(
    ("text", "key", "rule", "code", "words"),
    [
        ("<46", "below_limit", "half", "non-detects-substituted", "by half the detection limit."),
        ("<46", "below_limit", 7.5, "non-detects-substituted", "by the value 7.5."),
        ("<46", "below_limit", "missing", "non-detects-dropped", "the mean upwards."),
        (">46", "above_limit", "limit", "over-range-results-substituted", "limit of that range."),
    ],
)
def test_a_caveat_says_how_censored_results_were_handled(project, text, key, rule, code, words):
    with collecting() as notices:
        mean_of(project, wide(Lead=[text, *LEAD[1:]]), {"column": "Lead", key: rule})
    (notice,) = {notice for notice in notices if notice.code == code}
    assert notice.text.endswith(words)
    assert project.warned(words, f"`target.{key}`")


def test_a_name_that_skips_nothing_is_told_only_to_the_author(project):
    with collecting() as notices:
        mean_of(project, wide(), skip=["BH1", "BH99"])
    assert project.warned("`skip`", "BH99")
    assert not any("BH99" in caveat for caveat in caveats(notices))
    assert as_read(project).reason[0] == "excluded by name"
