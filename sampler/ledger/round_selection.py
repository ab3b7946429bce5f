"""Chooses a target's rounds: the one that a map shows, or all that an estimate compares."""

from itertools import combinations

from sampler.errors import InputError, rekeyed
from sampler.files.tables.table import label_key
from sampler.ledger.bag_table import BagTable
from sampler.ledger.ledger import Ledger
from sampler.ledger.round import Round, results_of
from sampler.ledger.tables.times import in_order_of_time
from sampler.ledger.values.results import TargetResults
from sampler.ledger.values.site_values import SiteValues
from sampler.messages import about, muted, pass_on, warn, withheld
from sampler.spec.target import Target
from sampler.text import listing, suggest
from sampler.units import conversion_factor


def latest_round(ledger: Ledger, key: str, target: Target, is_alone: bool) -> Round:
    """The round at the target's own time, or else the latest round.

    `key` is the target's key in the spec. Unless the target `is_alone`, an error is not raised but
    kept as the `fault` of the round's values.
    """
    if is_alone:
        return Round.read(ledger, target, _one_time(ledger, target), is_one_of_many=False)
    try:
        with about(target.label), rekeyed("target", key):
            return Round.read(ledger, target, _one_time(ledger, target))
    except InputError as error:
        values = SiteValues.none(ledger.site_count, fault=error)
        return Round(ledger, target, "", values, TargetResults([]))


def all_rounds(ledger: Ledger, target: Target) -> list[Round]:
    """The target's rounds from the earliest on, in one unit; only one if it names its time."""
    if not ledger.tables or target.column is None:
        return []
    times = _times(ledger, target)
    if times and (timeless := _timeless(ledger)):
        raise InputError(
            f"{listing(timeless)} has no `time`, and others have; give it one", "samples"
        )
    if not times:
        _warn_of_pooled_campaigns(ledger)
    _warn_of_one_run_at_two_times(ledger)
    rounds: list[Round] = []
    for time in times or [""]:
        unit = (
            "" if target.stock else next((own.values.unit for own in rounds if own.values.unit), "")
        )
        in_one_unit = target.model_copy(update={"unit": target.unit or unit})
        with about(""), withheld() as notices:
            rounds.append(Round.read(ledger, in_one_unit, time))
        require_one_unit(next((own for own in rounds if own.values.unit), rounds[0]), rounds[-1])
        for notice in notices:
            with about(time, is_added=True):
                pass_on(notice)
    return rounds


def results_as_reported(ledger: Ledger, target: Target) -> list[TargetResults]:
    """The results of each round as reported, with no rule needed for censored results."""
    plain = target.model_copy(
        update={"transform": "none", "below_limit": None, "above_limit": "limit"}
    )
    with muted():
        return [results_of(ledger, plain, time) for time in _times(ledger, target) or [""]]


def require_one_unit(first: Round, other: Round) -> None:
    """Raise `InputError` if two rounds are in units that do not convert."""
    units = [round.values.unit for round in (first, other)]
    if all(units) and conversion_factor(*units) != 1:
        tables = [
            listing(own.selection.table.name for own in round.results.tables)
            for round in (first, other)
        ]
        raise InputError(
            f'"{first.target.column}" is in {units[0]} in {tables[0]}, and in {units[1]} in '
            f"{tables[1]}. These do not convert, so the results cannot be compared; convert one "
            "yourself, or estimate each time apart with target.time",
            "samples",
        )


def _times(ledger: Ledger, target: Target) -> list[str]:
    """The samples' times from the earliest on; or just the target's own, which must be there."""
    times = list(dict.fromkeys(bag.time for _, bag in ledger.bags() if bag.time))
    if not target.time:
        return in_order_of_time(times)
    matches = [time for time in times if label_key(time) == label_key(target.time)]
    if not matches:
        fix = suggest(target.time, times) if times else "give the table of samples its `time`"
        raise InputError(f'no result is of the time "{target.time}"; {fix}', "target.time")
    return matches


def _timeless(ledger: Ledger) -> list[str]:
    return [table.name for table in ledger.tables.values() if not any(table.times)]


def _one_time(ledger: Ledger, target: Target) -> str:
    if not ledger.tables or target.column is None:
        return ""
    times = _times(ledger, target)
    if not times:
        _warn_of_pooled_campaigns(ledger)
        return ""
    chosen = times[-1]
    if len(times) > 1:
        warn(
            "latest-round-only",
            f"Of the sampling times {listing(times)}, only {chosen} is used.",
            "Set the target's `time` to choose another.",
            "target.time",
        )
    if timeless := _timeless(ledger):
        warn(
            "undated-results-pooled",
            f"No sampling time is given for {listing(timeless)}, so those results are pooled with "
            f"the results of {chosen}.",
            "Give each table its `time`.",
            "samples.time",
        )
    return chosen


def _warn_of_pooled_campaigns(ledger: Ledger) -> None:
    """Warn if results of several campaigns are pooled.

    Two phases of one survey belong together, but two years of a fertilised field do not.
    """
    joined_to = {table.joined_to for table in ledger.tables.values() if _is_joined(table)}
    if len(joined_to) > 1:
        campaigns = " and of ".join(sorted(joined_to))
        warn(
            "campaigns-pooled",
            f"The results of {campaigns} are pooled, which assumes that the soil did not change "
            "between them.",
            "If it may have changed, give each table its `time`, and only the latest is used.",
            "samples.time",
        )


def _is_joined(table: BagTable) -> bool:
    return table.joined_to not in ("", table.name)


def _warn_of_one_run_at_two_times(ledger: Ledger) -> None:
    """Warn if tables of different times are joined to the same run.

    Every round may have an S001, so a table that lacks its `campaign` can join the wrong run.
    """
    for first, second in combinations(filter(_is_joined, ledger.tables.values()), 2):
        if first.joined_to == second.joined_to and first.times != second.times:
            warn(
                "same-sites-assumed",
                f"{first.name} and {second.name} are of different times, and are both taken to be "
                "from the same sites.",
                "If they are not, give each table its `campaign`.",
                "samples.campaign",
            )
