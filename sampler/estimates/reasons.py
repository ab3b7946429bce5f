"""Why a verdict or an estimate is not given: the reason for the client, apart from the remedy."""

from typing import NamedTuple

from sampler.errors import InputError, NoMeanError, SamplerError

# For an error from reading the results, by the last part of the spec key that it blames.
_CAUSES_BY_KEY = {
    "above_limit": "some results are above the laboratory's measuring range",
    "below_limit": "some non-detects have no stated detection limit",
    "depth": "the results could not be matched to one depth interval",
    "from": "the results and the thresholds are in units that do not convert",
    "reference_mass": "the cores are too short for the reference soil mass",
    "time": "there are no results from the time in question",
    "unit": "the results' unit is missing or does not convert",
}
_ANY_OTHER_CAUSE = "the results could not be read as they were supplied"


class Reason(NamedTuple):
    """The `text` is for reports, and names no spec key. The `advice` is for the spec's author."""

    text: str
    advice: str = ""


class NoEstimateError(InputError):
    """A target has no estimate. The `cause` is a clause that a report may print; the `fix` not."""

    def __init__(self, cause: str = "", fix: str = "", key: str = "") -> None:
        super().__init__(f"{cause}; {fix}", key)
        self.cause = cause
        self.fix = fix


class UnsuitableSitesError(NoEstimateError, NoMeanError):
    """The results are sound, but their sites are too few or were not drawn at random."""


def reason_for(error: SamplerError) -> Reason:
    """An error as a reason, whose text is a clause that can follow "because"."""
    if isinstance(error, NoEstimateError):
        return Reason(error.cause, f"{capitalised(error.fix)}.")
    last_part_of_key = error.faults[0].key.rpartition(".")[2]
    cause = _CAUSES_BY_KEY.get(last_part_of_key, _ANY_OTHER_CAUSE)
    return Reason(cause, f"In detail: {error.in_words()}.")


def capitalised(text: str) -> str:
    """The text with a capital first letter. Unlike `str.capitalize`, it keeps other capitals."""
    return text[:1].upper() + text[1:]
