"""Small simulated lab tables, and what sampler makes of them."""

import csv
import io
import json

import pandas

import sampler
from tests.helpers import cli

LEAD = [46.0, 41, 16, 35, 43, 52, 24, 36]
NAMES = [f"BH{number}" for number in range(1, 9)]
MEAN = sum(LEAD) / len(LEAD)


def as_text(rows):
    buffer = io.StringIO()
    csv.writer(buffer).writerows(rows)
    return buffer.getvalue()


def write(project, rows, target="Lead", estimate=None, **source):
    """A spec with no area, for a table of these rows."""
    samples = {"path": project.text("lab.csv", as_text(rows))} | source
    target = {"column": target} if isinstance(target, str) else target
    options = {"assume": "random"} | (estimate or {})
    return project.write(covariates={}, samples=samples, target=target, estimate=options)


def mean_of(project, rows, target="Lead", **source):
    """The number of sites, and their mean."""
    result = sampler.estimate(write(project, rows, target, **source))
    project.warnings = result.warnings
    project.result = result
    mean = result.estimates.query("quantity == 'mean' and domain == 'area'").iloc[-1]
    return mean.n, round(mean.estimate, 6)


def refusal(project, rows, target="Lead", **source):
    told = cli("estimate", write(project, rows, target, **source), status=2).stderr
    return " ".join(told.split())


def as_read(project):
    """`as-read.csv` of the last `mean_of`."""
    return pandas.read_csv(project.result.write() / "as-read.csv", keep_default_na=False)


def understood(project):
    """How `check` says that the spec's one table was read."""
    (table,) = json.loads(cli("check", project.path, "--json").stdout)["tables"]
    return table


def wide(*extra_rows, **columns):
    """The eight samples of lead, with more columns after it and more rows below."""
    columns = {"Sample ID": NAMES, "Lead": LEAD} | columns
    return [list(columns), *zip(*columns.values(), strict=True), *extra_rows]
