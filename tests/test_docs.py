"""Runs the manual: each page's commands, specs and scripts, in order, on the example data.

With REWRITE_MANUAL=1, as `make manual` sets it, the same run rewrites the outputs and the pictures
that the pages show. See `tests/manual.py`.
"""

import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack, closing
from importlib import import_module
from pathlib import Path

import psutil
import pytest
import yaml

from benchmarks.__main__ import NAMES
from sampler.open_data.sources import SOURCES
from sampler.spec import limits
from sampler.spec.model import Spec
from tests import manual
from tests.helpers import (
    QUIET,
    ROOT,
    SHARED,
    Project,
    cli,
    need_gstat,
    read_csv,
    read_json,
    unavailable,
)
from tests.open_data.mirror import Mirror
from tests.open_data.places import stock
from tests.web.serving import make_certificate, serving

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
IS_REWRITING = bool(os.environ.get("REWRITE_MANUAL"))
# These pages use no report, and their examples' reports are drawn by other tests.
WITHOUT_REPORTS = ("choosing.md", "phones.md", "r.md")
# tests/acceptance/test_experiments.py runs these with more replicates, and checks their results.
RUN_BY_ACCEPTANCE_TESTS = ("raffelson-compare.yaml", "gao-meuse.yaml")
ENV = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def call(*line, **options):
    done = subprocess.run(
        [str(part) for part in line], capture_output=True, text=True, env=ENV, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_of_the_source(folder):
    skipped = shutil.ignore_patterns(".*", "*.out", "tests", "dist")
    return (
        shutil.copytree(ROOT, folder / "source", ignore=skipped)
        if not (folder / "source").exists()
        else folder / "source"
    )


def stop(process):
    for own in [*psutil.Process(process.pid).children(recursive=True), process]:
        own.kill()


class Reader:
    """Does what a page says."""

    def __init__(self, page, folder, running):
        self.page, self.folder, self.running = page, folder, running
        self.printed = None
        self.awaited_pictures = {}
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = str(free.getsockname()[1])

    def follow(self, part):
        """Act on a code block or a picture. Returns the text that the page should have for it."""
        if part["picture"]:
            pages = manual.named_pages(part["pages"], self.folder)
            self.awaited_pictures[self.page.parent / part["picture"]] = pages
        elif part["kind"] == "output":
            return f"```output\n{self.output(part['text'])}```"
        elif part["kind"] not in ("mermaid", "text"):
            self.printed = None
            self.block(part["kind"], part["text"])
        self.take_ready_pictures()
        return part[0]

    def output(self, shown):
        assert self.printed, "an `output` block must follow a `sampler` command"
        if not IS_REWRITING and not manual.agree(shown, self.printed):
            assert shown == self.printed, "run `make manual`"
        return self.printed

    def take_ready_pictures(self):
        """A picture may stand above the commands that write its PDFs, and then it waits."""
        for path, pages in list(self.awaited_pictures.items()):
            if not all(pdf.exists() for pdf, _ in pages):
                continue
            numbered = [(pdf, manual.page_number(pdf, which)) for pdf, which in pages]
            if IS_REWRITING:
                manual.draw(numbered, path)
            assert path.is_file(), "run `make manual`"
            del self.awaited_pictures[path]

    def block(self, kind, text):
        named = re.match(r"# (add to )?(\S+\.(yaml|py))\n", text)
        if named:
            path = (copy_of_the_source(self.folder) if kind == "python" else self.folder) / named[2]
            before = path.read_text(encoding="utf-8") if named[1] else ""
            head, marker, tail = before.partition("\nMETHODS = ")
            path.write_text(head + text + marker + tail, encoding="utf-8")
        elif kind == "yaml":
            assert Spec.model_validate(yaml.safe_load(text))
        elif kind == "python":
            call(sys.executable, "-c", text)
        elif kind == "r":
            need_gstat()
            Path("block.R").write_text(text)
            Path("library").mkdir(exist_ok=True)
            call("R", "CMD", "INSTALL", "--library=library", "--no-test-load", ROOT / "r")
            call("Rscript", "-e", '.libPaths("library"); source("block.R")')
        else:
            assert kind in ("sh", "powershell")
            for line in text.splitlines():
                program, *words = shlex.split(
                    line.replace("8786", self.port).replace("\\", "/"), comments=True
                )
                getattr(self, Path(program).name.lower())(*words)

    def sampler(self, *words):
        if words[0] == "serve":
            make_certificate(self.folder)
            with serving(*words[1:]) as url:
                assert url.startswith("https" if "--cert" in words else "http:")
            return
        if len(words) > 1 and words[1].startswith(("../shared", "benchmarks")):
            if not SHARED.is_dir():
                unavailable("the real study areas are not in ../shared")
            if Path(words[1]).name in RUN_BY_ACCEPTANCE_TESTS:
                assert (ROOT / words[1]).is_file()
                return
            words = (words[0], ROOT / words[1], *words[2:], "--out", "out", "--set", QUIET)
            words += ("--set", "compare.replicates=1") * (words[0] == "compare")
        if words[0] == "run" and self.page.name in WITHOUT_REPORTS:
            words += ("--set", QUIET)
        result = cli(*words)
        assert result.stdout
        self.printed = manual.as_shown(result.stderr, result.stdout, self.folder)

    def rscript(self, *words):
        need_gstat()
        assert "agree" in call("Rscript", *words)

    def dask(self, *words):
        process = self.running.enter_context(
            subprocess.Popen([sys.executable, "-m", "dask", *words], stderr=subprocess.DEVNULL)
        )
        self.running.callback(stop, process)

    def make(self, target):
        if target in ("lint", "wheels", "test"):  # CI runs these, and this test with them
            assert re.search(rf"(?m)^make {target}\b", (ROOT / ".ci" / "run").read_text())
            return
        if target in ("test-quick", "coverage", "manual"):  # they too would run this test
            assert "pytest" in call("make", "--dry-run", target, cwd=ROOT)
            return
        source, ready = copy_of_the_source(self.folder), Path(sys.prefix) / ".product"
        options = {
            "cwd": source,
            "env": ENV | {"PYTHONPATH": str(source)},
            "capture_output": True,
            "text": True,
        }
        line = ["make", "--no-print-directory", target, f"VENV={sys.prefix}", "-o", ready]
        done = subprocess.run(line, **options)
        assert done.returncode == 0, done.stderr
        if target == "demo":
            assert Path(done.stdout.splitlines()[-1].partition(" and ")[2]).stat().st_size > 20_000
        else:  # the page has just added a method
            assert "hilltops" in (source / "docs" / "spec.md").read_text(encoding="utf-8")
            design = "design={method: hilltops, n: 3, height: elevation}"
            assert "3 sites by hilltops" in call(
                sys.executable,
                "-m",
                "sampler",
                "run",
                "specs/random.yaml",
                "--set",
                design,
                cwd=source,
            )

    def pip(self, *words):
        """Resolves the extras against what is installed. test_packaging.py really installs."""
        offline = ["--dry-run", "--no-index", "--no-build-isolation"]
        shutil.make_archive("sampler", "zip", self.folder, copy_of_the_source(self.folder).name)
        assert "soil-sampler" in call(sys.executable, "-m", "pip", *words, *offline)

    def uv(self, *words):
        """Installing a tool needs the package index, so only its requirement is tried."""
        assert words[:3] == ("tool", "install", "--python")
        assert f'Python :: {words[3]}"' in (ROOT / "pyproject.toml").read_text(encoding="utf-8")
        self.pip("install", *words[4:])

    def python(self, *words):
        assert words[:2] == ("-m", "benchmarks")
        assert f"| {words[-1]} |" in call(sys.executable, *words, cwd=ROOT)


def pages_to_run():
    """The pages with code. For rewriting, only those that show an output or a picture."""
    signs = ("```output", "<!-- pages: ") if IS_REWRITING else ("```",)
    texts = {page: page.read_text(encoding="utf-8") for page in PAGES}
    return [page for page, text in texts.items() if any(sign in text for sign in signs)]


@pytest.mark.slow
@pytest.mark.parametrize("page", pages_to_run(), ids=lambda own: own.name)
def test_everything_on_the_page_runs(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "specs" / "data", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    with ExitStack() as running:
        mirror = running.enter_context(closing(Mirror()))
        for source in SOURCES.values():  # so that no page can reach a public service
            monkeypatch.setattr(source, "root", mirror.url)
        if page.name == "open-data.md":
            stock(mirror, Project(tmp_path))
        reader = Reader(page, tmp_path, running)
        text = manual.PARTS.sub(reader.follow, page.read_text(encoding="utf-8"))
    assert not reader.awaited_pictures, "no command on the page writes these PDFs"
    if IS_REWRITING:
        page.write_text(text, encoding="utf-8", newline="\n")
    if page.name == "investigation.md":
        assert len(read_csv("works/round-2.out/map/extent.csv")) == 24
        assert read_json("works/round-2.out/map/Lead 0-50/validation.json")["samples"] == 50
    if page.name == "tutorial.md":
        assert read_json("plan/spec.out/map/validation.json")["samples"] == 40
        assert len(read_csv("plan/spec.out/status/lab-sheet.csv")) == 40
        assert max(float(site["slope"]) for site in read_csv("plan/round-2.out/sites.csv")) < 28
        cli("substitute", "plan/round-2.yaml", read_csv("plan/round-2.out/sites.csv")[0]["site_id"])


@pytest.mark.parametrize("page", PAGES, ids=lambda own: own.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    for name, anchor in links:
        if name.startswith("https://"):
            continue
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [
                re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings
            ]
    is_listed = f"({page.relative_to(ROOT).as_posix()})" in PAGES[0].read_text(encoding="utf-8")
    assert page.name == "README.md" or is_listed


def test_every_picture_is_drawn_from_a_page_and_is_small():
    shown = {
        page.parent / part["picture"]
        for page in PAGES
        for part in manual.PARTS.finditer(page.read_text(encoding="utf-8"))
        if part["picture"]
    }
    assert shown == set((ROOT / "docs" / "pictures").iterdir())
    assert sum(path.stat().st_size for path in shown) < 1_500_000


def test_a_shown_output_may_differ_in_its_figures_but_not_in_its_wording():
    shown = "The mean of the 29 sites of run-467046a0 is 67.1 Mg/ha,\n  which is a clear rise.\n"
    elsewhere = "The mean of the 30 sites of run-ab02cdef is -1,067 Mg/ha, which is a clear fall."
    assert manual.agree(shown, elsewhere)
    assert not manual.agree(shown, shown.replace("mean", "average"))
    assert not manual.agree(shown, "The 30 sites have an average of 67.2 Mg/ha.")


def test_a_shown_output_has_no_progress_lines_long_lists_or_absolute_paths(tmp_path):
    stderr = "[5 s] Mapping: 10%\nwarning: A.\nCompiling.\nwarning: B.\nwarning: C.\n"
    stdout = "  row\n" * 20 + f"Report: {tmp_path.resolve() / 'out' / 'report.pdf'}\n"
    assert manual.as_shown(stderr, f"Mapped.\n{stdout}", tmp_path).splitlines() == [
        *("warning: A.", "warning: B.", "[…]", "Mapped."),
        *["  row"] * 6,
        *("[…]", "Report: out/report.pdf"),
    ]


def test_the_stated_limits_are_the_real_ones():
    page = (ROOT / "docs" / "inputs.md").read_text(encoding="utf-8").partition("## Limits")[2]
    stated = {
        what: [int(number.replace(",", "")) for number in re.findall(r"\d[\d,]*\d", limit)]
        for what, limit in re.findall(r"(?m)^\| (.+?) \| (.*\d.*) \|$", page)
    }
    covariates = Spec.model_json_schema()["properties"]["covariates"]["anyOf"][0]["maxProperties"]
    table = [
        limits.TABLE_BYTES // 10**6,
        limits.TABLE_ROWS,
        limits.TABLE_COLUMNS,
        limits.TABLE_CELLS,
    ]
    assert stated == {
        "A spec": [limits.SPEC_BYTES, limits.SPEC_DEPTH, limits.SPEC_NODES],
        "A grid": [limits.GRID_CELLS, limits.GRID_VALUES],
        "Covariates; classes in one": [covariates, limits.CLASSES],
        "A table": table,
        "A file in an archive or workbook": [limits.UNPACKED_BYTES // 10**6],
        "Samples in a table": [limits.SAMPLES, limits.LONG_TABLE_SAMPLES],
        "Sites on a farm; zones in a field": [limits.FARM_SITES, limits.ZONES],
        "New sites in a field": [limits.SITES, limits.KRIGED_SITES, limits.SPLIT_SITES],
        "Targets": [limits.TARGETS, limits.EXPANDED_TARGETS],
        "Samples in a Gaussian process": [limits.PROCESS_SAMPLES],
        "Runs in a comparison": [limits.RUNS],
    }
    of_open_data = (ROOT / "docs" / "open-data.md").read_text(encoding="utf-8")
    for name in (
        "FETCHED_TILES",
        "FETCHED_CELLS",
        "FETCHED_SPAN",
        "COMPOSITE_CELLS",
        "COMPOSITE_KM2",
    ):
        assert f" {getattr(limits, name):,} " in of_open_data
    assert sum(name.isupper() for name in vars(limits)) == 27, "state the new limit too"


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_every_benchmark_imports_and_is_documented(name):
    assert callable(import_module(f"benchmarks.{name}").main)
    assert f"benchmarks {name}" in "".join(page.read_text(encoding="utf-8") for page in PAGES)
