"""`size`: how many sites are enough. A closed-form answer reads no file but the spec."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sampler.campaign.base_result import BaseResult
from sampler.campaign.context import SpecLike, as_spec, attending_to, input_paths, missing_block
from sampler.campaign.planning.sample_size import answer_size, detections, inputs_for_size
from sampler.export.tables import as_columns, write_csv, write_json
from sampler.files.staging import staged
from sampler.ledger.limit_tables import with_its_limits
from sampler.notices import notices_record
from sampler.results.sizing import Sizing
from sampler.spec.locations import PathLike, out_folder
from sampler.spec.model import Spec, has_an_area

if TYPE_CHECKING:
    from sampler.reports.notebook import Preview


class SizeResult(BaseResult):
    """The answer to the spec's `size`. Nothing is on disk until `write` is called."""

    def __init__(self, sizing: Sizing) -> None:
        self._sizing = sizing
        super().__init__(sizing.spec, sizing.notices)

    @property
    def n(self) -> int | None:
        """The number of sites; None for a grid over no stated area."""
        return self._sizing.answer.n

    @property
    def spacing(self) -> float | None:
        """The spacing in metres, if the answer is a grid."""
        return self._sizing.answer.spacing

    @property
    def curve(self) -> Any:
        """A DataFrame of what fewer and more sites would achieve."""
        import pandas

        return pandas.DataFrame(self._sizing.answer.rows())

    def write(self, dir: PathLike | None = None) -> Path:
        """Write `size.json` and `curve.csv` to `size` in `dir`, and return that folder."""
        return save_sizing(self._sizing, dir)

    def _record(self) -> dict[str, Any]:
        return self._sizing.record() | notices_record(self._notices)

    def _headline(self) -> str:
        return self._sizing.answer.in_words()

    def _preview(self) -> "Preview":
        from sampler.reports.notebook import of_sizing

        return of_sizing(self._sizing)


def size(spec_or_path: SpecLike, *, out: PathLike | None = None) -> SizeResult:
    """Answer the spec's `size`. For a hot spot, a run in `out` or beside the spec is judged too.

    Raises `InputError` for a fault in the spec or its files, and `UnmetError` for a goal that no
    number of sites can reach.
    """
    return SizeResult(make_sizing(as_spec(spec_or_path), out))


def make_sizing(spec: Spec, out: PathLike | None) -> Sizing:
    """Work out the answer, and write nothing."""
    with attending_to(spec) as notices:
        if spec.size is None:
            raise missing_block("size", "{for: mean, sd: 0.5, margin: 0.1}")
        inputs = inputs_for_size(spec, out)
        spec = inputs.spec if inputs else with_its_limits(spec)
        sizing = Sizing(spec, answer_size(spec, inputs), notices=notices)
        if inputs is not None and has_an_area(spec):
            return replace(sizing, detections=detections(spec, inputs.survey, out))
        return sizing


def save_sizing(sizing: Sizing, out: PathLike | None) -> Path:
    """Write the folder `size`, and return it."""
    folder = out_folder(sizing.spec, out) / "size"
    rows = sizing.answer.rows()
    with staged(folder, input_paths(sizing.spec)) as staging:
        write_json(staging / "size.json", sizing.record())
        write_csv(staging / "curve.csv", as_columns(rows, list(rows[0])))
    return folder
