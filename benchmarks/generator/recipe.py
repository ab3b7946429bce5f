"""What a random campaign is made of, and the specs that say so."""

from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np

from benchmarks.generator.soil import Shape

T = TypeVar("T")
Quantity = Literal["one layer", "0-30 cm", "stock", "equivalent mass"]

REFERENCE_MASS = 3000  # Mg/ha, which lies in the second layer
_DESIGNS: list[dict[str, Any]] = [
    {"method": "random"},
    {"method": "stratified"},
    {"method": "stratified", "by": "soil"},
    {"method": "stratified", "by": "soil", "allocation": "equal"},
    {"method": "stratified", "by": "ec", "strata": 3, "allocation": "neyman"},
    {"method": "balanced"},
    {"method": "cube"},
]
_COMPOSITES = [None, None, None, {"cores": 4, "radius": 2}, {"cores": 8, "over": "zone"}]
_SHAPES: list[Shape] = ["symmetric", "symmetric", "skewed", "skewed", "very skewed"]
_QUANTITIES: list[Quantity] = ["one layer", "one layer", "0-30 cm", "stock", "equivalent mass"]


@dataclass(frozen=True)
class Recipe:
    """`lost`, `replaced` and `non_detects` are shares. With `renew`, there is a second round."""

    seed: int
    shape: Shape
    has_fields: bool
    design: dict[str, Any]
    composite: dict[str, Any] | None
    quantity: Quantity
    duplicates: float
    lost: float
    replaced: float
    non_detects: float
    renew: float | None
    by: str | None

    @classmethod
    def drawn(cls, seed: int) -> "Recipe":
        rng = np.random.default_rng([seed, 0])

        def one_of(choices: list[T]) -> T:
            return choices[rng.integers(len(choices))]

        has_fields = one_of([False, False, True])
        design = one_of(_DESIGNS) | {"n": one_of([45, 60] if has_fields else [20, 30, 45])}
        composite = one_of(_COMPOSITES)
        is_zonal = composite is not None and "over" in composite
        quantity = one_of(_QUANTITIES)
        return cls(
            seed=seed,
            shape=one_of(_SHAPES),
            has_fields=has_fields,
            design=design,
            composite=composite,
            quantity=quantity,
            duplicates=one_of([0, 0.1]),
            lost=one_of([0, 0, 0.1]),
            replaced=0 if is_zonal else one_of([0, 0.15]),
            non_detects=one_of([0, 0.3]) if quantity == "one layer" else 0,
            renew=None if is_zonal else one_of([None, None, 0, 0.3]),
            by=one_of([None, None, "soil"]),
        )

    @property
    def rounds(self) -> int:
        return 1 if self.renew is None else 2

    @property
    def layers(self) -> int:
        return {"one layer": 1, "equivalent mass": 3}.get(self.quantity, 2)

    @property
    def has_strata_of_two(self) -> bool:
        return self.design["method"] == "stratified" and "by" not in self.design

    def design_spec(self, round: int) -> dict[str, Any]:
        design = self.design
        if round:
            design = {"method": "revisit", "campaign": "round0.yaml", "renew": self.renew}
        protocol: dict[str, Any] = {"duplicates": self.duplicates}
        if self.layers > 1:
            protocol["depths"] = ["0-10", "10-30", "30-50"][: self.layers]
        if self.composite:
            protocol["composite"] = self.composite
        spec = {
            "seed": self.seed,
            "covariates": {"ec": "ec.tif", "soil": {"path": "soil.tif", "kind": "categorical"}},
            "design": design | {"reserves": 1 if self.replaced and not round else 0},
            "protocol": protocol,
            "report": {"formats": []},
        }
        if self.has_fields:
            spec["area"] = {"boundary": "fields.geojson", "fields": "Name"}
        return spec

    def estimate_spec(self, threshold: float) -> dict[str, Any]:
        """That of the last round, with every round's results."""
        target: dict[str, Any] = {"column": "SOC", "thresholds": [threshold]}
        if self.quantity in ("0-30 cm", "stock"):
            target["depth"] = "0-30"
        if self.quantity == "stock":
            target["stock"] = {"bulk_density": "BD"}
        elif self.quantity == "equivalent mass":
            mass = {"basis": "mass", "reference_mass": REFERENCE_MASS}
            target["stock"] = {"bulk_density": "BD"} | mass
        else:
            target["unit"] = "g/kg"
        samples: list[dict[str, Any]] = [{"path": "lab0.csv"}]
        if self.rounds == 2:
            samples = [
                {"path": "lab0.csv", "campaign": "round0.yaml", "time": 2020},
                {"path": "lab1.csv", "time": 2025},
            ]
        estimate = {"by": self.by} if self.by else {}
        blocks = {"samples": samples, "target": target, "estimate": estimate}
        return self.design_spec(self.rounds - 1) | blocks
