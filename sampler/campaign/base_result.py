"""What the results of the Python API have in common."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sampler.core.arrays import json_ready
from sampler.measures import shown_in
from sampler.notices import Notice, as_warnings
from sampler.spec.locations import PathLike

if TYPE_CHECKING:
    from sampler.reports.notebook import Preview
    from sampler.spec.model import Spec


class BaseResult(ABC):
    """What a command found. Nothing is on disk until `write` is called.

    Figures and files need slow libraries, so a result imports those only when it is shown or
    written.
    """

    def __init__(self, spec: "Spec", notices: list[Notice]) -> None:
        self._units = spec.report.units
        self._notices = notices

    @abstractmethod
    def write(self, dir: PathLike | None = None) -> Path:
        """Write what the command would write with `--out dir`, and return the files' folder."""

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`, less the paths of files."""
        with shown_in(self._units):
            return dict(json_ready(self._record()))

    @property
    def warnings(self) -> list[str]:
        """Everything that was dropped, guessed or doubted. Nothing is printed, so read these."""
        return as_warnings(self._notices)

    @abstractmethod
    def _record(self) -> dict[str, Any]:
        """The content of `to_dict`, which may still hold numpy's types."""

    @abstractmethod
    def _headline(self) -> str:
        """A one-line summary of the result."""

    @abstractmethod
    def _preview(self) -> "Preview":
        """What a notebook shows."""

    def __repr__(self) -> str:
        warnings = "".join(f"\nwarning: {warning}" for warning in self.warnings)
        with shown_in(self._units):
            return f"<sampler.{type(self).__name__}: {self._headline()}>{warnings}"

    def _repr_html_(self) -> str:
        with shown_in(self._units):
            return self._preview().as_html(self._headline(), self.warnings)
