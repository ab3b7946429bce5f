"""How a probability sample was drawn: its design, its strata, and each site's place in it.

An estimate must never take its design from what a spec says today, or its stratum sizes from the
sites that happened to be collected. So the lab sheet carries both in every row.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple
from urllib.parse import quote, unquote

from sampler.notices import Notice
from sampler.spec.spread import Spread


@dataclass(frozen=True)
class SamplingDesign:
    """How a probability sample was drawn. `run` identifies the sample, and `sites` is its size.

    `area` is the number of cells in the area, and `represented` the number that the weights add up
    to. Both are 0 where an older release did not record them. `is_list` means that the area is the
    list of places in `area.points`. `is_packed` means that the sites did not fit at `min_distance`
    (in metres), and were chosen among tightly packed places. `spread` says what a well-spread
    design was spread over. `is_by_field` means that each field was drawn separately.
    """

    method: str
    run: str
    sites: int
    area: int
    represented: int
    is_list: bool = False
    min_distance: float = 0
    is_packed: bool = False
    spread: Spread | None = None
    is_by_field: bool = False

    @property
    def is_inferred(self) -> bool:
        """Whether the design was only inferred from the weights of an older lab sheet."""
        return not self.area

    def as_text(self) -> str:
        """The design as text with no comma, semicolon or quote, so that no spreadsheet splits it.

        >>> SamplingDesign("balanced", "run-1", 9, 80, 70, spread=Spread(True, ("p H",))).as_text()
        'balanced run=run-1 sites=9 cells=80 represented=70 over_map=yes over=p%20H'
        """
        area_key = "places" if self.is_list else "cells"
        words = [
            self.method,
            f"run={self.run}",
            f"sites={self.sites}",
            f"{area_key}={self.area}",
            f"represented={self.represented}",
        ]
        if self.min_distance:
            words.append(f"min_distance={self.min_distance:g}")
        if self.is_packed:
            words.append("packed=yes")
        if self.is_by_field:
            words.append("by_field=yes")
        if self.spread:
            words.append("over_map=yes" if self.spread.over_map else "over_map=no")
            words += [f"over={quote(name, safe='')}" for name in self.spread.covariates]
        return " ".join(words)

    @classmethod
    def from_text(cls, text: str) -> "SamplingDesign":
        """The inverse of `as_text`. Raises `ValueError` if the text is damaged."""
        method, *words = text.split()
        pairs = []  # kept as a list too, since "over" comes once for each covariate
        for word in words:
            key, _, value = word.partition("=")
            pairs.append((key, value))
        settings = dict(pairs)
        if not {"run", "sites", "represented"} <= settings.keys():
            raise ValueError(text)
        spread = None
        if "over_map" in settings:
            covariates = tuple(unquote(value) for key, value in pairs if key == "over")
            spread = Spread(settings["over_map"] == "yes", covariates, is_balanced=method == "cube")
        return cls(
            method=method,
            run=settings["run"],
            sites=int(settings["sites"]),
            area=int(settings.get("places") or settings.get("cells", "")),
            represented=int(settings["represented"]),
            is_list="places" in settings,
            min_distance=float(settings.get("min_distance", 0)),
            is_packed="packed" in settings,
            spread=spread,
            is_by_field="by_field" in settings,
        )


class Stratum(NamedTuple):
    """A stratum of a design. `cells` is the number of its cells that could be drawn.

    Each field of a farm is drawn on its own, and so is a stratum, or has strata of its own. The
    `label` is empty where there are none.
    """

    field: str
    label: str
    cells: float

    @property
    def key(self) -> tuple[str, str]:
        """The field and the label, which together identify the stratum within its design."""
        return self.field, self.label

    @property
    def name(self) -> str:
        """The stratum's name in reports, such as "North: 1"."""
        return ": ".join(filter(None, self.key))


class Draw(NamedTuple):
    """How one site was drawn. A stand-in has the `order` of the designed site that it replaces."""

    design: SamplingDesign
    order: int
    stratum: Stratum


def strata_from_weights(
    weights: Sequence[float],
    labels: Sequence[str] | None = None,
    fields: Sequence[str] | None = None,
) -> list[Stratum]:
    """The stratum of each site of a whole design. Its size is the sum of its sites' weights.

    >>> [stratum.cells for stratum in strata_from_weights([2.5, 10, 2.5], ["a", "b", "a"])]
    [5, 10, 5]
    """
    unnamed = [""] * len(weights)
    keys = list(zip(fields or unnamed, labels or unnamed, strict=True))
    totals: dict[tuple[str, str], float] = defaultdict(float)
    for key, weight in zip(keys, weights, strict=True):
        totals[key] += weight
    return [Stratum(*key, cells=round(totals[key])) for key in keys]


@dataclass(frozen=True)
class DesignNotes:
    """Problems with a table's record of its sampling design, found while reading it.

    `faults` say why some of its rows give no design-based mean. `doubts` are caveats about the mean
    of the other rows, keyed by the name of their run.
    """

    faults: list[Notice] = field(default_factory=list)
    doubts: dict[str, list[str]] = field(default_factory=dict)
