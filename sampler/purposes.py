"""What samples may be for, in the words that `sampler init` asks in."""

from enum import StrEnum


class Purpose(StrEnum):
    """What a campaign is for. Each purpose has a starter spec in `templates/starters`."""

    MAP = "map"
    MEAN = "mean"
    CHANGE = "change"
    LIMIT = "limit"
    ZONES = "zones"


DESCRIPTIONS = {
    Purpose.MAP: "a map of a soil property",
    Purpose.MEAN: "the area's mean, with its error",
    Purpose.CHANGE: "a change over the years, such as in carbon",
    Purpose.LIMIT: "whether, and where, a limit is passed",
    Purpose.ZONES: "a result for each zone of a field, to fertilise by",
}
