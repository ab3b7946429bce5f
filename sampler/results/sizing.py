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
    """A sample size. `detections` say how likely a run's sites are to hit a hot spot."""

    spec: Spec
    answer: SizeAnswer
    detections: dict[str, Detection] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    def findings(self) -> list[str]:
        """The answer as a sentence, and then each detection, "as placed" and "as dug"."""
        return [
            self.answer.in_words(),
            *(found.in_words(how) for how, found in self.detections.items()),
        ]

    def table(self) -> Table:
        """A table of what smaller and larger samples would achieve."""
        rows = self.answer.rows()
        unit = shown().length
        for row in rows:
            if "spacing" in row:
                row["spacing"] *= unit.factor
        cost = f"Cost ({self.answer.currency})" if self.answer.currency else "Cost"
        headings = {"n": "Sites", "spacing": f"Spacing ({unit.symbol})", "price": cost}
        header = [headings.get(key, self.answer.measure) for key in rows[0]]
        caption = "What smaller and larger samples would achieve."
        return Table(header, [list(row.values()) for row in rows], caption)

    def record(self) -> dict[str, Any]:
        """The content of `size.json`."""
        record = self.answer.record()
        for how, found in self.detections.items():
            record[how.replace(" ", "_")] = found._asdict()
        return record
