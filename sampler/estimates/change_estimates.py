"""The rows and the verdicts of changes, net of any control sites' change."""

from collections.abc import Sequence

from sampler.estimates import assumptions, reliability_warnings
from sampler.estimates.changes import Change, decide_change, difference
from sampler.estimates.controls import NoControlsError, controls_for
from sampler.estimates.decisions import Decision, Outcome, unfounded
from sampler.estimates.domain_sample import DomainSample
from sampler.estimates.estimate_rows import EstimateRow
from sampler.estimates.reasons import Reason
from sampler.estimates.variance import Mean
from sampler.estimates.weighted_round import WeightedRound
from sampler.messages import about, warn
from sampler.spec.inference import Estimation
from sampler.text import figure

_DEDUCTION_CHANCE = 2 / 3  # VM0042: the one-sided chance that the credited change is exceeded

_CONTROLS_ALIKE = Reason(
    "The control sites' changes show no spread, so their standard error cannot be estimated.",
    "Check that each time has its own results, and that those are detections.",
)
_END_A_LAYER = "Sample so that a layer ends near the `reference_mass`."


class ChangeEstimator:
    """Gathers the `rows`, `decisions` and `remarks` of one target's `changes`."""

    def __init__(self, unit: str, options: Estimation, controls: Sequence[WeightedRound]) -> None:
        self._unit = unit
        self._options = options
        self._controls = {evidence.time: evidence for evidence in controls}
        self.rows: list[EstimateRow] = []
        self.decisions: list[Decision] = []
        self.changes: list[Change] = []
        self.remarks: list[str] = []

    def add(self, before: DomainSample, after: DomainSample) -> None:
        """Add the change in one part. If the rounds are not comparable, add only the reason."""
        change = Change.between(before, after)
        if change.obstacle:
            self._decide(change, "change", unfounded(change.obstacle))
            return
        self.changes.append(change)
        if after.is_whole:
            self._remark_on(change)
        row = self._row(change, "change", change.estimate)
        self.rows += [row, *row.total("total_change", after.hectares)]
        self._decide(change, "change", _verdict([change]))
        credited = self._add_the_net_change(change) if self._controls else row
        if self._options.deduction and credited and credited.estimate:
            self.rows.append(_deduction(credited))

    def _row(self, change: Change, quantity: str, estimate: Mean) -> EstimateRow:
        row = EstimateRow.of(change.after, quantity, estimate, self._unit, change.formula)
        return row._replace(since=change.before.evidence.time)

    def _decide(self, change: Change, quantity: str, outcome: Outcome) -> None:
        evidence = change.after.evidence
        self.decisions.append(
            Decision(
                target=evidence.round.target.label,
                domain=change.after.name,
                time=evidence.time,
                threshold=0,
                quantity=quantity,
                since=change.before.evidence.time,
                **outcome._asdict(),
            )
        )

    def _remark_on(self, change: Change) -> None:
        self.remarks.append(change.pairing_in_words())
        reliability_warnings.warn_of_a_doubtful_change(change)
        span = f"{change.before.evidence.time} to {change.after.evidence.time}"
        if limit := change.common_limit:
            self.remarks.append(
                f"The detection limit changed from {span}, so for the change every result under "
                f"{limit:g} counts as a non-detect at both times."
            )
        linear = change.by_linear_interpolation
        if linear and abs(linear.mean - change.estimate.mean) > change.estimate.standard_error:
            warn(
                "interpolations-disagree",
                f"From {span}, the change is {figure(change.estimate.mean)} by the spline and "
                f"{figure(linear.mean)} by linear interpolation, which differ by more than its "
                "standard error. The layers are too thick to tell which is right.",
                _END_A_LAYER,
                "target.stock.reference_mass",
            )

    def _add_the_net_change(self, change: Change) -> EstimateRow | None:
        try:
            control = self._of_the_controls(change)
        except NoControlsError as missing:
            self._decide(change, "net_change", unfounded(missing.reason))
            return None
        self.changes.append(control)
        own = self._row(control, "control_change", control.estimate)
        net = self._row(change, "net_change", difference(change.estimate, control.estimate))
        net = net._replace(method="")
        self.rows += [own, net, *net.total("total_net_change", change.after.hectares)]
        self._decide(change, "net_change", _verdict([change, control]))
        return net

    def _of_the_controls(self, change: Change) -> Change:
        times = [part.evidence.time for part in (change.before, change.after)]
        if absent := [time for time in times if time not in self._controls]:
            raise NoControlsError(
                Reason(f"No control site has a result of {absent[0]}.", "Add those results.")
            )
        before, after = (controls_for(change.after, self._controls[time]) for time in times)
        control = Change.between(before, after)
        unlike = assumptions.unmet_between(assumptions.FOR_A_CHANGE, change.after, after)
        if reason := control.obstacle or unlike:
            subject = (
                "At the control sites" if control.obstacle else "From the project to its controls"
            )
            text = f"{subject}, {reason.text[0].lower()}{reason.text[1:]}"
            raise NoControlsError(reason._replace(text=text))
        if other_level := assumptions.same_level(change.before, before) or assumptions.same_level(
            change.after, after
        ):
            raise NoControlsError(other_level)
        if not (control.estimate.has_an_error or control.estimate.mean):
            raise NoControlsError(_CONTROLS_ALIKE)
        if change.after.is_whole:
            with about("Controls", is_added=True):
                reliability_warnings.warn_of_a_doubtful_change(control)
        return control


def _verdict(changes: list[Change]) -> Outcome:
    """The verdict on one change; or, given the controls' change too, on the net change."""
    parts = [part for change in changes for part in (change.before, change.after)]
    if reason := assumptions.unmet(assumptions.FOR_A_VERDICT_ON_CHANGE, *parts):
        return unfounded(reason)
    least, most = changes[0].extremes()
    estimate: Mean | None = changes[0].estimate
    linear = changes[0].by_linear_interpolation
    for control in changes[1:]:
        if not control.estimate.has_an_error:
            return unfounded(_CONTROLS_ALIKE)
        its_least, its_most = control.extremes()
        least, most = _less(least, its_most), _less(most, its_least)
        estimate = _less(estimate, control.estimate)
        linear = _less(linear, control.by_linear_interpolation)
    assert estimate is not None
    outcome = decide_change(estimate, (least, most))
    if linear is None:
        return outcome
    by_lines = decide_change(linear, (linear, linear))
    if outcome.verdict not in ("undecided", by_lines.verdict):
        return unfounded(
            Reason(
                f"By linear interpolation the change is {figure(linear.mean)}, which is not "
                "significant in the same direction. The layers are too thick to tell which "
                "interpolation is right.",
                _END_A_LAYER,
            )
        )
    return outcome


def _less(first: Mean | None, second: Mean | None) -> Mean | None:
    return difference(first, second) if first and second else None


def _deduction(change: EstimateRow) -> EstimateRow:
    """The uncertainty deduction of a change, in per cent: 100 × t × standard error / |change|."""
    mean = Mean(change.estimate, change.se or 0, 0, 0, change.df or 1)
    percentage = 100 * mean.t(_DEDUCTION_CHANCE) * mean.standard_error / abs(mean.mean)
    return change.beside("deduction", percentage, change.quantity)._replace(unit="%")
