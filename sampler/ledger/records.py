"""What the ledger knows of each site, bag and result."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, NamedTuple

from sampler.ledger.design import Draw
from sampler.ledger.names import SiteName, StandIn
from sampler.spec.depths import Depth

if TYPE_CHECKING:
    from sampler.ledger.tables.lab_table import LabTable

Role = Literal["drawn", "systematic", "purposive", "judgement", "control", "unknown"]
Support = Literal["point", "cores", "zone"]
Censoring = Literal["", "<", ">"]


class Site(NamedTuple):
    """A site, as one run or one table records it.

    A probability design gives it a `draw`, with its stratum. Its `support` is a point, cores round
    a point, or a zone; a run also records how many `cores` each bag holds. `planned` is its planned
    longitude and latitude, and `position` says whether the coordinates in use were "measured" or
    "planned". `attributes` are the other columns of its run or its table of positions. Unless it
    `is_named`, its name is made from its row number.
    """

    name: str
    role: Role = "unknown"
    draw: Draw | None = None
    support: Support = "point"
    planned: tuple[float, float] | None = None
    position: str = ""
    attributes: Mapping[str, str] | None = None
    is_named: bool = True
    cores: int | None = None

    @property
    def stand_in(self) -> StandIn:
        """The kind of stand-in that this is for a drawn site; empty if it is not one."""
        return SiteName.of(self.name).stand_in if self.draw else ""


class Bag(NamedTuple):
    """The soil of one site, time and depth. `location` names its borehole or pit."""

    name: str
    site: Site
    time: str = ""
    depth: Depth | None = None
    duplicate_of: str = ""
    location: str = ""


class LabResult(NamedTuple):
    """One property of one bag, from a `row` and a `column` of a lab's table.

    With `censoring`, `value` is the limit that the result is below or above, and NaN if that is
    not known. Both it and `detection_limit` are in `unit`. `qualifier` is the lab's own, as
    written. A class has its `label`, and its position among the labels as its `value`.
    """

    bag: Bag
    lab: "LabTable"
    row: int
    column: int
    property: str
    method: str
    unit: str
    value: float
    censoring: Censoring = ""
    detection_limit: float = math.nan
    qualifier: str = ""
    is_rejected: bool = False
    label: str = ""


def line_of(result: LabResult) -> int:
    """The number of the file's row that holds a result, as a spreadsheet shows it."""
    return result.lab.cells.lines[result.row]


def place_of(result: LabResult) -> str:
    """The file and the row of a result, for a message."""
    return result.lab.cells.at([result.row])
