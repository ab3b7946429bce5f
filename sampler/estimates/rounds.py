"""A target's results at each of the times that the samples have, and which sites came twice."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.messages import about, warn
from sampler.spec.target import Target
from sampler.survey.lab.results import read_results, rows_at, times_of
from sampler.survey.lab.sites import SiteRows
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples
from sampler.text import fold, listing

_FARTHEST_REVISIT = 100  # metres between two visits to a site of one name


@dataclass(frozen=True, eq=False)
class Round:
    """The `survey` has this time's rows and values alone. `time` is empty if there are no times."""

    time: str
    survey: Survey
    target: Target

    @property
    def samples(self) -> Samples:
        """Every site of any time, with NaN where there is no result at this one."""
        return self.survey.samples

    @property
    def values(self) -> Array:
        """Those of the samples."""
        return self.samples.values

    @property
    def unit(self) -> str:
        """That of the values."""
        return self.samples.unit

    @cached_property
    def rows(self) -> Array:
        """The samples that have a result."""
        return np.flatnonzero(np.isfinite(self.values))


def rounds_of(survey: Survey, target: Target) -> list[Round]:
    """From the earliest to the latest; just one if the target names its time."""
    sites = survey.sample_rows
    if sites is None or not sites.tables or target.column is None:
        return []
    times = times_of(sites, target)
    timeless = [bags.table.name for bags in sites.tables.values() if not any(bags.times)]
    if times and timeless:
        raise InputError(
            f"{listing(timeless)} has no `time`, and others have; give it one", "samples"
        )
    _warn_of_one_run_at_two_times(sites)
    rounds: list[Round] = []
    for time in times or [""]:
        rows = rows_at(sites, time) if time else sites
        unit = "" if target.stock or not rounds else rounds[0].unit  # all times in one unit
        at_this_time = target.model_copy(update={"time": time or None, "unit": target.unit or unit})
        with about(time):
            results = read_results(rows, at_this_time, is_one_of_many=True)
        samples = survey.samples.with_results(results, slice(len(survey.samples)))
        rounds.append(
            Round(
                time,
                replace(survey, samples=samples, sample_rows=rows, target_results=results),
                target,
            )
        )
    return rounds


def _warn_of_one_run_at_two_times(sites: SiteRows) -> None:
    """Every round has an S001, so a table whose `campaign` is forgotten joins the wrong one."""
    joined = [bags for bags in sites.tables.values() if bags.sheet.name != bags.table.name]
    for first, second in combinations(joined, 2):
        if first.sheet.name == second.sheet.name and set(first.times) != set(second.times):
            warn(
                f"{first.table.name} and {second.table.name} are of different times, and are both "
                "taken to be from the same sites. If not, give each table its `campaign`."
            )


def pairs_between(before: Samples, after: Samples) -> Array:
    """The rows, as pairs × 2, of the sites that have one name and lie near each other."""
    rows_by_name = defaultdict(list)
    for row, name in enumerate(before.ids):
        rows_by_name[fold(name)].append(row)
    pairs = []
    for later, name in enumerate(after.ids):
        namesakes = rows_by_name[fold(name)]
        distances = np.hypot(*(before.xy[namesakes] - after.xy[later]).T)
        if namesakes and distances.min() <= _FARTHEST_REVISIT:
            pairs.append((namesakes.pop(int(distances.argmin())), later))
    return np.array(pairs, dtype=int).reshape(-1, 2)
