"""What `estimate` found."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from sampler.estimates.decisions import Decision
from sampler.estimates.estimate_rows import EstimateRow
from sampler.estimates.exceedances import Screening, is_screened
from sampler.estimates.target_estimates import TargetEstimates
from sampler.estimates.weighted_round import WeightedRound, others_in_words
from sampler.ledger.as_read import AsRead, Use, as_read
from sampler.ledger.round import Round
from sampler.ledger.values.duplicates import DuplicatePair, agreement_in_words, duplicates_record
from sampler.notices import Notice, notices_record
from sampler.results.exceedance_sentences import screening_in_words
from sampler.results.verdict_sentences import verdicts_in_brief, verdicts_of
from sampler.spec.model import Spec, has_many_targets
from sampler.survey.model import Survey
from sampler.text import count, listing

_MOST_NAMED = 30


@dataclass
class Estimates:
    """The `findings` by each target's name, and why any others `failed`.

    `inputs` has the SHA-256 of each file, and `runs` what is stored of the designs. `rounds` has
    the rounds of each target that could be read. The `screening` is there even without findings.
    """

    spec: Spec
    survey: Survey
    inputs: dict[str, str]
    runs: list[dict[str, Any]]
    notices: list[Notice]
    screening: Screening
    rounds: dict[str, list[Round]] = field(default_factory=dict)
    findings: dict[str, TargetEstimates] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)

    @property
    def rows(self) -> list[EstimateRow]:
        """The table of `estimates.csv`."""
        return [row for findings in self.findings.values() for row in findings.rows]

    @property
    def decisions(self) -> list[Decision]:
        """The table of `decisions.csv`."""
        return [decision for findings in self.findings.values() for decision in findings.decisions]

    def evidence(self) -> Iterator[tuple[str, WeightedRound]]:
        """Each target's evidence at each time, with the target's name."""
        for name, findings in self.findings.items():
            for evidence in findings.evidence:
                yield name, evidence

    def fullest_evidence(self) -> list[WeightedRound]:
        """For each time and design, the evidence of the target that has the most sites."""
        fullest: dict[tuple[str, str], WeightedRound] = {}
        for _, own in self.evidence():
            key = (own.time, own.design.run if own.design else "")
            if key not in fullest or len(own.samples) > len(fullest[key].samples):
                fullest[key] = own
        return list(fullest.values())

    def as_read(self) -> Iterator[AsRead]:
        """The rows of `as-read.csv`."""
        for findings in self.findings.values():
            for evidence in filter(None, (findings.evidence, findings.controls)):
                yield from as_read([Use(own.round, own.counted.tolist()) for own in evidence])
        for name, rounds in self.rounds.items():
            if name not in self.findings and rounds:
                is_compared = is_screened(rounds[0].target) and name not in self.screening.untested
                uses = [Use(own, own.rows.tolist() if is_compared else []) for own in rounds]
                yield from as_read(uses)

    def duplicates(self) -> dict[str, list[DuplicatePair]]:
        """The duplicates of each target that has any, over all its times."""
        pairs: dict[str, list[DuplicatePair]] = {}
        for name, rounds in self.rounds.items():
            for round in rounds:
                if round.duplicates:
                    pairs.setdefault(name, []).extend(round.duplicates)
        return pairs

    def duplicates_in_words(self) -> list[str]:
        """How well each target's duplicates agree."""
        by_target = self.duplicates()
        if self.has_many_targets and by_target:
            return [agreement_in_words([pair for pairs in by_target.values() for pair in pairs])]
        return [f"{name}: {agreement_in_words(pairs)}" for name, pairs in by_target.items()]

    @property
    def has_many_targets(self) -> bool:
        """Whether there are too many targets for each to get pages of its own."""
        return has_many_targets(self.spec)

    def assumptions(self) -> list[str]:
        """The sentences that say what the estimates rest on, without repeats."""
        texts = []
        for findings in self.findings.values():
            for own in (*findings.evidence, *findings.controls):
                texts += [_basis_in_words(own), *own.remarks]
                if own.uncounted is not None:
                    texts.append(others_in_words(own.uncounted, own.round))
            texts += [*findings.censoring_remarks, *findings.remarks]
        return list(dict.fromkeys(texts))

    def shared_assumptions(self) -> list[str]:
        """The `assumptions`, less those that a report on many targets gives in its tables."""
        texts = [_basis_in_words(own) for own in self.fullest_evidence()]
        for findings in self.findings.values():
            texts += map(_basis_in_words, findings.controls)
            texts += [remark for own in findings.evidence for remark in own.remarks]
            texts += findings.remarks
        return list(dict.fromkeys(texts))

    def verdicts(self, for_a_report: bool = False) -> list[str]:
        """The main findings as sentences. A report omits the advice, and has tables for parts."""
        return [text for own in self.findings.values() for text in verdicts_of(own, for_a_report)]

    def in_words(self) -> str:
        """What was estimated, in a line."""
        if not self.findings:
            return screening_in_words(self.screening)[0]
        return f"Estimated {count(len(self.findings), 'property', 'properties')}."

    def headlines(self) -> list[str]:
        """The terminal's sentences: any exceedances, then the verdicts or a summary of them."""
        means = verdicts_in_brief(self.findings) if self.has_many_targets else self.verdicts()
        return [*screening_in_words(self.screening), *means, *self.missing_means()]

    def missing_means(self) -> list[str]:
        """A sentence naming any targets without a mean, so that they are not taken to pass."""
        if not (self.findings and self.failed):
            return []
        names = listing(self.failed, _MOST_NAMED)
        return [f"No mean could be estimated for {names}; the warnings say why."]

    def record(self) -> dict[str, Any]:
        """The estimates as JSON data."""
        return {
            "estimates": [row._asdict() for row in self.rows],
            "decisions": [decision.record() for decision in self.decisions],
            "exceedances": [row._asdict() for row in self.screening.rows],
            "untested": {name: error.in_words() for name, error in self.screening.untested.items()},
            "verdicts": self.verdicts(),
            "assumptions": self.assumptions(),
            "duplicates": {
                name: duplicates_record(pairs) for name, pairs in self.duplicates().items()
            },
            "failed": self.failed,
            **notices_record(self.notices),
        }


def _basis_in_words(evidence: WeightedRound) -> str:
    return f"{evidence.time}: {evidence.basis}" if evidence.time else evidence.basis
