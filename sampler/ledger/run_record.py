"""The content of `run.json`, and the upgrade of files from earlier releases."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator, model_validator

from sampler.core.arrays import json_ready
from sampler.ledger.design import SamplingDesign

FORMAT = 1  # the format version of `run.json` and the tables beside it


def _as_design(value: Any) -> SamplingDesign:
    return value if isinstance(value, SamplingDesign) else SamplingDesign.from_text(str(value))


_StoredDesign = Annotated[
    SamplingDesign, PlainValidator(_as_design), PlainSerializer(SamplingDesign.as_text)
]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class AreaRecord(_Record):
    """The area that was designed for. A list of places has no `km2` and no `cell_size`."""

    cells: int
    km2: float | None
    bounds: tuple[float, float, float, float]
    cell_size: float | None


class FieldRecord(_Record):
    """One field of a farm. `spacing` is in metres."""

    hectares: float
    sites: int
    spacing: float
    metrics: dict[str, Any]


class CompositeRecord(_Record):
    """How cores are mixed: those within `radius` metres, or those `over` a zone."""

    model_config = ConfigDict(extra="allow")

    cores: int
    radius: float | None = None
    over: str | None = None


class ProtocolRecord(_Record):
    """How many bags, cores and zones the run lists. `depths` are as the spec wrote them."""

    bags: int = 0
    cores: int = 0
    zones: int = 0
    depths: list[str] = []
    composite: CompositeRecord | None = None
    fingerprint: str = ""


class RunRecord(_Record):
    """The content of `run.json`. A key that does not apply is left out of the file.

    `spec` is the spec at the time of the run, as plain data so that later rules cannot reject it. A
    design is `packed` if its sites had to be tightly packed to keep `min_distance`. For a revisit,
    `drawn_as` is the design of the earlier round. The last `judgement_sites` of the `sites` were
    not chosen by the method.
    """

    format: int
    spec: dict[str, Any]
    overrides: list[str]
    inputs: dict[str, str]
    versions: dict[str, Any] = {}
    crs: str
    area: AreaRecord
    sites: int
    fingerprint: str
    spacing: float
    packed: bool = False
    metrics: dict[str, Any] = {}
    approximations: dict[str, Any] = {}
    judgement_sites: int = 0
    drawn_as: _StoredDesign | None = None
    size: dict[str, Any] | None = None
    base: tuple[float, float] | None = None
    fields: dict[str, FieldRecord] | None = None
    protocol: ProtocolRecord | None = None
    weights_are_lost: bool = False
    kriging: dict[str, Any] = {}
    warnings: list[str] = []
    notices: list[dict[str, Any]] = []
    timings: dict[str, float] = {}

    @model_validator(mode="before")
    @classmethod
    def _upgraded(cls, data: Any) -> Any:
        """Add `packed` and `weights_are_lost` to a file from before those keys existed.

        Only a warning then recorded that sites were tightly packed, and their weights were too
        small.
        """
        if "packed" in data:
            return data
        had_jammed = any("tightly packed" in text for text in data.get("warnings", ()))
        return data | {"packed": had_jammed, "weights_are_lost": had_jammed}

    def as_data(self) -> dict[str, Any]:
        """The content of the file, in which the keys of `kriging` stand among the others."""
        data: dict[str, Any] = {}
        for key, value in self.model_dump(exclude_unset=True).items():
            data |= value if key == "kriging" else {key: value}
        return dict(json_ready(data))

    @property
    def seed(self) -> int:
        """The seed that the sites were designed with."""
        return int(self.spec["seed"])

    @property
    def covariates(self) -> list[str]:
        """The names of the covariates that the run had."""
        return list(self.spec["covariates"])

    @property
    def sample_paths(self) -> list[str]:
        """The tables that were under `samples` when the sites were designed."""
        stored = self.spec.get("samples") or []
        tables = stored if isinstance(stored, list) else [stored]
        return [table["path"] for table in tables]

    @property
    def sites_fingerprint(self) -> str:
        """The part of the fingerprint that depends on the sites alone."""
        return sites_part(self.fingerprint)


def sites_part(fingerprint: str) -> str:
    """A fingerprint without its digest of the reserves and the route, which older ones lack.

    >>> sites_part("run-ccba83c9-0a1b2c"), sites_part("run-ccba83c9")
    ('run-ccba83c9', 'run-ccba83c9')
    """
    return "-".join(fingerprint.split("-")[:2])
