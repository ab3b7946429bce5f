"""Turns reports and other documents into HTML and PDF, from templates that users may override.

Templates get users' text as data: Jinja2 escapes it, and Typst reads it from JSON.
"""

import base64
import io
import json
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import typst

from sampler import bundled
from sampler.content import Block, Chart, Map, Markers, Report, Table, Text
from sampler.core.compute.parallel import alongside
from sampler.errors import InputError
from sampler.files.basemap.scenery import Scenery
from sampler.files.logo import read_logo
from sampler.messages import track
from sampler.reports.explorer import explorer_data
from sampler.reports.figures.charts import draw_chart
from sampler.reports.figures.field_map import draw_field_map
from sampler.reports.figures.fonts import fonts_for
from sampler.reports.figures.ground import Ground
from sampler.reports.figures.maps import draw_map, write_credit
from sampler.reports.figures.style import png, styled
from sampler.reports.html import environment
from sampler.reports.parts import report as report_parts
from sampler.reports.parts import sheets as sheet_parts
from sampler.reports.pdf import fitting_figure_scale, typeset
from sampler.reports.table_layout import table_data
from sampler.spec.model import Spec, as_data, folder_of
from sampler.survey.fields import field_survey
from sampler.survey.model import Survey
from sampler.text import printable

_MEDIA_TYPES = {".png": "image/png", ".svg": "image/svg+xml"}
_READ_BY_TYPST = (".typ", ".png", ".jpg", ".jpeg", ".svg")
_IN_PARTS = {"field-sheets": sheet_parts, "report": report_parts}


class Renderer:
    """Renders one spec's documents. It may warn of fonts, so make it before listing warnings."""

    def __init__(
        self,
        spec: Spec,
        survey: Survey | None,
        names: Iterable[str] = (),
        scenery: Scenery | None = None,
    ) -> None:
        """`names` is text to be printed besides the spec's and survey's: it too needs fonts."""
        self.options = spec.report
        self.survey = survey
        self._scenery = scenery or Scenery()
        self._credit = survey.credit if survey else ""
        self._images: dict[str, bytes] = {}
        self._background: ExitStack | None = None
        self._logo = read_logo(folder_of(spec), spec.report.logo) if spec.report.logo else None
        self._folders = [bundled.TEMPLATES]
        if spec.report.templates:
            self._folders.insert(0, folder_of(spec) / spec.report.templates)
        texts = [json.dumps(as_data(spec), ensure_ascii=False), *names, self._scenery.credit]
        if survey is not None:
            texts += [label for variable in survey.variables for label in variable.labels]
            texts += survey.samples.labels
            texts += [label for results in survey.results.values() for label in results.labels]
            texts += [field.name for field in survey.fields] + [zone.name for zone in survey.zones]
        self.fonts = fonts_for("".join(texts) if self.options.formats else "")

    def image(self, content: bytes, suffix: str) -> str:
        """Store a picture, and return the name that templates know it by."""
        name = f"image-{len(self._images)}{suffix}"
        self._images[name] = content
        return name

    def picture(self, block: Chart | Map, markers: Sequence[Markers] = ()) -> bytes:
        """A chart or a map as a PNG. `markers` go on a map that has none of its own."""
        with styled(self.fonts.families):
            if isinstance(block, Chart):
                return png(draw_chart(block))
            assert self.survey is not None
            return png(draw_map(block, Ground(self.survey, self._scenery), markers))

    def lone_map(self, block: Map) -> bytes:
        """A map as a PNG that is a file of its own, and so carries its own credit line."""
        assert self.survey is not None
        with styled(self.fonts.families):
            figure = draw_map(block, Ground(self.survey, self._scenery), [])
            write_credit(figure, self._credit)
            return png(figure)

    def _field_map(self, block: Map, number: int) -> bytes:
        """The map of one field of a farm, as an SVG."""
        assert self.survey is not None
        field = field_survey(self.survey, self.survey.fields[number])
        return draw_field_map(block, field, self.fonts.families)

    def block(self, block: Block, markers: Sequence[Markers] = ()) -> dict[str, Any]:
        """A block as the data that templates take. A chart or a map is drawn and stored."""
        if isinstance(block, Text):
            return {"type": "text", "text": block.text, "style": block.style}
        if isinstance(block, Table):
            return table_data(block)
        if isinstance(block, Map) and block.field is not None:
            image = self.image(self._field_map(block, block.field), ".svg")
        else:
            image = self.image(self.picture(block, markers), ".png")
        caption = block.caption
        if isinstance(block, Map) and block.monochrome and self._scenery.credit:
            caption += f" Basemap: {self._scenery.credit}."
        credit = self._credit if isinstance(block, Map) else ""
        return {"type": "figure", "image": image, "caption": caption, "credit": credit}

    def report(self, report: Report, stem: Path) -> None:
        """Draw a report and `publish` it. Sections with nothing in them are left out."""
        if not self.options.formats:
            return
        sections = []
        for section in track(report.sections, "Drawing the report"):
            if section.blocks:
                blocks = [self.block(block, report.markers) for block in section.blocks]
                layout = {"title": section.title, "starts_a_page": section.starts_a_page}
                sections.append(layout | {"blocks": blocks})
        facts = list(report.facts.items())
        data = {"kind": report.kind, "title": report.title, "facts": facts, "sections": sections}
        explorer = None
        if report.explorer and self.survey and "html" in self.options.formats:
            explorer = explorer_data(report.explorer, self.survey)
        self.publish("report", data, stem, for_html={"explorer": explorer}, fit_to_pages=True)

    def fragment(self, blocks: Sequence[Block], markers: Sequence[Markers] = ()) -> str:
        """Some blocks as HTML, to stand inside another page."""
        drawn = [self.block(block, markers) for block in blocks]
        return self._html("notebook.html", _cleaned({"blocks": drawn}), self._images).decode()

    @contextmanager
    def typesetting_alongside(self) -> Iterator[None]:
        """Inside this block, PDFs are typeset on other threads while the caller goes on.

        Each is written, or its error raised, by the end of the block.
        """
        with ExitStack() as self._background:
            try:
                yield
            finally:
                self._background = None

    def publish(
        self,
        template: str,
        data: dict[str, Any],
        stem: Path,
        for_html: dict[str, Any] | None = None,
        fit_to_pages: bool = False,
    ) -> None:
        """Write `<stem>.html` and `<stem>.pdf`, as the spec asks; then forget the pictures."""
        data = _cleaned(data | self._stationery())
        images = self._images
        self._images = {}
        if "html" in self.options.formats:
            name = f"{template}.html"
            render = partial(self._html, name, data | _cleaned(for_html or {}), images)
            self._write(name, stem.with_suffix(".html"), render)
        if "pdf" not in self.options.formats:
            return
        with ExitStack() as at_once:
            background = self._background
            # The files are written here, since another thread would wait for its turn after each.
            root = (background or at_once).enter_context(self._workspace(images))
            render = partial(self._pdf, root, template, data, fit_to_pages)
            write = partial(self._write, f"{template}.typ", stem.with_suffix(".pdf"), render)
            if background:
                background.enter_context(alongside(write))
            else:
                write()

    def _write(self, name: str, path: Path, render: Callable[[], bytes]) -> None:
        """Write what the template of this name renders, and nothing if it fails."""
        try:
            content = render()
        except (jinja2.TemplateError, typst.TypstError, TypeError, UnicodeError) as error:
            if not self.options.templates:  # then the fault is ours, not the user's
                raise
            where = name
            if isinstance(error, jinja2.TemplateSyntaxError):
                where += f", line {error.lineno}"
            raise InputError(f"{where}: {error}; mend the template", "report.templates") from None
        path.write_bytes(content)

    def _stationery(self) -> dict[str, Any]:
        """What every document has: its paper and fonts, and any client, author and logo."""
        options = self.options
        credits = {"Prepared for": options.client, "By": options.author}
        return {
            "paper": options.paper,
            "fonts": self.fonts.families,
            "author": options.author,
            "credit": self._credit,
            "byline": " · ".join(f"{role} {name}" for role, name in credits.items() if name),
            "logo": self.image(self._logo, ".png") if self._logo else None,
        }

    def _html(self, name: str, data: dict[str, Any], images: dict[str, bytes]) -> bytes:
        def embed(image: str) -> str:
            encoded = base64.b64encode(images[image]).decode()
            return f"data:{_MEDIA_TYPES[Path(image).suffix]};base64,{encoded}"

        pages = environment(self._folders)
        pages.filters["embed"] = embed
        buffer = io.BytesIO()  # filled piece by piece, since a farm's page can be very large
        buffer.writelines(piece.encode() for piece in pages.get_template(name).generate(data))
        return buffer.getvalue()

    @contextmanager
    def _workspace(self, images: dict[str, bytes]) -> Iterator[Path]:
        """A folder for Typst, with only the templates and the pictures. It empties `images`."""
        with tempfile.TemporaryDirectory() as temporary:
            root = Path(temporary)
            for folder in reversed(self._folders):  # so that the user's files overwrite ours
                for path in folder.glob("*.*"):
                    if path.suffix.lower() in _READ_BY_TYPST:
                        shutil.copyfile(path, root / path.name)
            while images:
                image, content = images.popitem()
                (root / image).write_bytes(content)
            yield root

    def _pdf(self, root: Path, template: str, data: dict[str, Any], fit_to_pages: bool) -> bytes:
        if self._is_cut(template, data):
            return bytes(_IN_PARTS[template].typeset_in_parts(root, self.fonts.folders, data))
        path = root / f"{template}.typ"
        (root / "data.json").write_text(json.dumps(data), encoding="utf-8")
        scale = fitting_figure_scale(path, self.fonts.folders) if fit_to_pages else 1
        return typeset(path, self.fonts.folders, scale)

    def _is_cut(self, template: str, data: dict[str, Any]) -> bool:
        """Whether a PDF is typeset in parts: it is long, and its layout is not the user's."""
        if template not in _IN_PARTS or not _IN_PARTS[template].is_long(data):
            return False
        own_folders = self._folders[:-1]
        names = (f"{template}.typ", "blocks.typ")
        return not any((folder / name).exists() for folder in own_folders for name in names)


def _cleaned(value: Any) -> Any:
    """The value without control characters in any text, however deeply it is nested."""
    if isinstance(value, dict):
        return {key: _cleaned(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_cleaned(item) for item in value]
    return printable(value) if isinstance(value, str) else value
