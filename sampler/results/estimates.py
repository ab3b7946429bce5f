"""What `estimate` found."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from sampler.estimates import upper_limits
from sampler.estimates.domains import AREA
from sampler.estimates.evidence import Evidence
from sampler.estimates.findings import Findings, Row
from sampler.ledger.as_read import AsRead, Use, as_read
from sampler.ledger.values.duplicates import DuplicatePair, agreement_in_words, duplicates_record
from sampler.spec.model import Spec
from sampler.survey.model import Survey
from sampler.text import count, figure, percent

_MOST_DOMAINS_IN_WORDS = 12


@dataclass
class Estimates:
    """The `findings` by each target's name, and why any others `failed`.

    `inputs` has the SHA-256 of each file, and `runs` what is stored of the designs.
    """

    spec: Spec
    survey: Survey
    inputs: dict[str, str]
    runs: list[dict[str, Any]]
    warnings: list[str]
    findings: dict[str, Findings] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)

    @property
    def rows(self) -> list[Row]:
        """The table of `estimates.csv`."""
        return [row for findings in self.findings.values() for row in findings.rows]

    def evidence(self) -> Iterator[tuple[str, Evidence]]:
        """Each target's at each time, with the target's name."""
        for name, findings in self.findings.items():
            for evidence in findings.evidence:
                yield name, evidence

    def as_read(self) -> Iterator[AsRead]:
        """The rows of `as-read.csv`."""
        for findings in self.findings.values():
            yield from as_read([Use(own.round, own.counted.tolist()) for own in findings.evidence])

    def duplicates(self) -> dict[str, list[DuplicatePair]]:
        """The duplicates of each target that has any, over all its times."""
        pairs: dict[str, list[DuplicatePair]] = {}
        for name, evidence in self.evidence():
            if evidence.round.duplicates:
                pairs.setdefault(name, []).extend(evidence.round.duplicates)
        return pairs

    def duplicates_in_words(self) -> list[str]:
        """How well each target's duplicates agree."""
        return [f"{name}: {agreement_in_words(pairs)}" for name, pairs in self.duplicates().items()]

    def assumptions(self) -> list[str]:
        """What the estimates rest on, each thing once."""
        texts = []
        for _, evidence in self.evidence():
            texts.append(f"{evidence.time}: {evidence.basis}" if evidence.time else evidence.basis)
            texts += evidence.remarks
        return list(dict.fromkeys(texts))

    def verdicts(self) -> list[str]:
        """The main findings in plain words."""
        return [text for findings in self.findings.values() for text in verdicts_of(findings)]

    def in_words(self) -> str:
        """What was estimated, in a line."""
        return f"Estimated {count(len(self.findings), 'property', 'properties')}."

    def record(self) -> dict[str, Any]:
        """As `--json` prints it."""
        return {
            "estimates": [row._asdict() for row in self.rows],
            "verdicts": self.verdicts(),
            "assumptions": self.assumptions(),
            "duplicates": {
                name: duplicates_record(pairs) for name, pairs in self.duplicates().items()
            },
            "failed": self.failed,
            "warnings": self.warnings,
        }


def with_its_interval(row: Row) -> str:
    """Such as "68.0 Mg/ha (95 % interval 65.1 to 70.9)"."""
    amount = f"{figure(row.estimate)} {row.unit}".strip()
    return f"{amount} (95 % interval {figure(row.low)} to {figure(row.high)})"


def verdicts_of(findings: Findings) -> list[str]:
    """Those of the whole area; and against a limit, those of each part too."""
    name = findings.target.label
    texts = []
    for row in findings.rows:
        when = f" in {row.time}" if row.time else ""
        if row.quantity == "mean":
            if row.domain == AREA:
                texts.append(f"The mean of {name}{when} is {with_its_interval(row)}.")
            texts += _against_the_limits(findings, row)
        elif row.domain != AREA:
            continue
        elif row.quantity == "total":
            texts[-1] += f" The total is {with_its_interval(row)}."
        elif row.quantity == "change":
            texts.append(_of_a_change(name, row))
        elif row.quantity == "total_change":
            texts[-1] += f" The total change is {with_its_interval(row)}."
        elif row.quantity == "deduction":
            texts[-1] += f" Its uncertainty deduction is {figure(row.estimate)} %."
        elif findings.target.kind == "categorical":
            label = row.quantity.removeprefix("share_")
            texts.append(
                f"{name} is {label}{when} in {percent(row.estimate)} of the area (95 % interval "
                f"{percent(row.low or 0)} to {percent(row.high or 0)})."
            )
    return texts


def _of_a_change(name: str, row: Row) -> str:
    assert row.low is not None and row.high is not None
    verdict = "No change is shown, which does not show that there was none"
    if row.low > 0 or row.high < 0:
        verdict = "That is a clear rise" if row.low > 0 else "That is a clear fall"
    return f"From {row.since} to {row.time}, {name} changed by {with_its_interval(row)}. {verdict}."


def _against_the_limits(findings: Findings, mean: Row) -> list[str]:
    """The highest of the upper limits decides, so that asking for more of them never helps."""
    domains = {row.domain for row in findings.rows}
    limits = [
        row
        for row in findings.rows
        if (row.domain, row.time) == (mean.domain, mean.time) and row.quantity.startswith("ucl_")
    ]
    if not limits or (mean.domain != AREA and len(domains) > _MOST_DOMAINS_IN_WORDS):
        return []
    highest = max(limits, key=lambda row: row.estimate)
    method = upper_limits.NAMES[highest.quantity.removeprefix("ucl_")]
    reason = f"{method} upper 95 % confidence limit is {figure(highest.estimate)}"
    where = "" if mean.domain == AREA else f"{mean.domain}: "
    if not findings.target.thresholds:
        return [f"{reason}."] if mean.domain == AREA else []
    texts = []
    for threshold in findings.target.thresholds:
        limit = f"{threshold:g} {mean.unit}".strip()
        if not mean.se:  # as when all are below the detection limit
            texts.append(f"{where}The results show no spread, so there is no verdict on {limit}.")
        elif highest.estimate < threshold:
            texts.append(f"{where}The mean is shown to be under {limit}: {reason}.")
        elif (mean.low or 0) > threshold:
            texts.append(
                f"{where}The mean is over {limit}: its interval begins at {figure(mean.low)}."
            )
        else:
            texts.append(f"{where}The mean is not shown to be under {limit}: {reason}.")
    return texts
