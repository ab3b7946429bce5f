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
    """How a set of sites was drawn. `run` names that set, and `sites` counts it.

    Of the `area`'s cells, the weights stand for the `represented` ones. Those two are 0 where an
    older release did not record them. An area `is_list` if it is `area.points`. A design
    `is_packed` if its sites jammed under `min_distance` (in metres), and were chosen among tightly
    packed places. `spread` is what a well-spread design covers. A farm's `is_by_field`.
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
        """Whether it is only what the weights of an older sheet suggest."""
        return not self.area

    def as_text(self) -> str:
        """Words with no comma, semicolon or quote, so that no spreadsheet splits them.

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
    """The ground that some sites were drawn from: `cells` of it were open to the draw.

    Each field of a farm is drawn on its own, and so is a stratum, or has strata of its own. The
    `label` is empty where there are none.
    """

    field: str
    label: str
    cells: float

    @property
    def key(self) -> tuple[str, str]:
        """What tells it from the design's other strata."""
        return self.field, self.label

    @property
    def name(self) -> str:
        """What it is called in reports, such as "North: 1"."""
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
    """The stratum of each site of a whole design, with the cells that its weights add up to.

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
    """What reading a table showed of its design.

    `faults` say why some of its rows give no design-based mean. `doubts` are caveats about the
    mean of the others, under the name of their run.
    """

    faults: list[Notice] = field(default_factory=list)
    doubts: dict[str, list[str]] = field(default_factory=dict)
