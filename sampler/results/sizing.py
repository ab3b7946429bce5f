"""What `size` found."""

from dataclasses import dataclass, field
from typing import Any

from sampler.content import Table
from sampler.estimates.sizes.answer import SizeAnswer
from sampler.estimates.sizes.hot_spots import Detection
from sampler.measures import shown
from sampler.notices import Notice
from sampler.spec.model import Spec


@dataclass(frozen=True)
class Sizing:
    """`detections` say what real sites would find of a hot spot: "as placed", and "as dug"."""

    spec: Spec
    answer: SizeAnswer
    detections: dict[str, Detection] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    def findings(self) -> list[str]:
        """The answer, and then each detection."""
        return [
            self.answer.in_words(),
            *(found.in_words(how) for how, found in self.detections.items()),
        ]

    def table(self) -> Table:
        """The curve."""
        rows = self.answer.rows()
        unit = shown().length
        for row in rows:
            if "spacing" in row:
                row["spacing"] *= unit.factor
        headings = {"n": "Sites", "spacing": f"Spacing ({unit.symbol})", "price": "Price"}
        header = [headings.get(key, self.answer.measure) for key in rows[0]]
        return Table(header, [list(row.values()) for row in rows], "What fewer or more sites buy.")

    def record(self) -> dict[str, Any]:
        """The content of `size.json`."""
        record = self.answer.record()
        for how, found in self.detections.items():
            record[how.replace(" ", "_")] = found._asdict()
        return record
