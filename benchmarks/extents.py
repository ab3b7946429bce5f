"""How often `auto`'s 90 % intervals hold: of the area over a threshold, and of censored maps.

Options: the replicates, the first one's number, and `areas` or `censored` for just that part.
"""

import numpy as np
from scipy import special

from benchmarks import plumes
from benchmarks.common import header, row
from sampler.core.arrays import stream
from sampler.maps.extent import cells_over
from sampler.maps.validation import validate

_TRUTHS = ("The same, without the autumn's", "Cotton farm", "Xuancheng", "Voorst", "Meuse log zinc")
_FIRST_ROUND = 40
_SECOND_ROUND = 15
_CENSORED_SAMPLES = 60
_NON_DETECTS = 0.6
_HEAVY = "Simulated soils with heavy tails"
_LOG_NORMAL = "Simulated log-normal soils"


def _areas(name: str, replicate: int) -> list[list[float]]:
    """The true count of places that are over, and its estimate and interval, after each round."""
    site = _site(name, replicate)
    first = site.designed(
        "random" if replicate % 2 else "grid", _FIRST_ROUND, stream(replicate, "first")
    )
    second = site.designed(
        "delineate", _SECOND_ROUND, stream(replicate, "next"), site.measured(first), effort=0.02
    )
    figures = []
    for cells in (first, np.append(first, second)):
        mapper = site.mapped(site.measured(cells))
        probabilities = mapper.everywhere().probabilities
        assert probabilities is not None
        figures.append(
            [site.is_over.sum(), *cells_over(mapper, probabilities[0], site.target.thresholds[0])]
        )
    return figures


def _area_table(replicates: range) -> None:
    header(
        "Truth",
        "Round",
        "Covered %",
        "Too low %",
        "Too high %",
        "Estimate ÷ truth",
        "Width ÷ truth",
    )
    for name in (*_TRUTHS, plumes.PLUMES, plumes.SOILS, _HEAVY):
        figures = np.array(plumes.on_every_core(_areas, [(name, own) for own in replicates]))
        for number in (0, 1):
            truth, estimate, low, high = figures[:, number].T
            shares = [(low <= truth) & (truth <= high), high < truth, low > truth]
            ratios = [f"{np.median(own / truth):.2f}" for own in (estimate, high - low)]
            row(name, number + 1, *(f"{100 * own.mean():.0f}" for own in shares), *ratios)


def _site(name: str, replicate: int) -> plumes.Site:
    if name not in (_LOG_NORMAL, _HEAVY):
        return plumes.site(name, replicate)
    site = plumes.site(plumes.SOILS, replicate)
    ranks = (site.values.argsort().argsort() + 0.5) / len(site.values)
    scores = stream(replicate, "spread").uniform(0.4, 1.2) * special.ndtri(ranks)
    values = np.exp(scores) if name == _LOG_NORMAL else np.sinh(scores)
    target = site.target.model_copy(update={"thresholds": [float(np.quantile(values, 0.8))]})
    return site._replace(values=values, target=target)


def _censored(name: str, replicate: int) -> list[float]:
    """The true cover and RMSE: uncensored, with half the limit, and censored; then the reported."""
    site = _site(name, replicate)
    cells = stream(replicate, "first").choice(len(site.values), _CENSORED_SAMPLES, replace=False)
    limit = float(np.quantile(site.values, _NON_DETECTS))
    is_tested = ~np.isin(np.arange(len(site.values)), cells)
    truth = site.values[is_tested]
    by_half = site._replace(target=site.target.model_copy(update={"below_limit": "half"}))
    mappers = [
        site.mapped(site.measured(cells)),
        by_half.mapped(site.measured(cells, limit)),
        site.mapped(site.measured(cells, limit)),
    ]
    covers = []
    errors = []
    for mapper in mappers:
        predicted = mapper.everywhere()
        assert predicted.interval is not None
        lower, upper = predicted.interval[:, is_tested]
        covers.append(np.mean((lower <= truth) & (truth <= upper)))
        errors.append(np.sqrt(np.mean((predicted.value[is_tested] - truth) ** 2)) / truth.std())
    validations = [validate(mapper, stream(replicate, "folds")) for mapper in mappers[1:]]
    return [*covers, *(own.coverage or 0 for own in validations if own), *errors]


def _censored_table(replicates: range) -> None:
    covers = ("Uncensored %", "Half %", "Censored %", "Reported, half %", "Reported, censored %")
    header("Truth", *covers, "Median RMSE ÷ SD, uncensored", "Half", "Censored")
    for name in (_LOG_NORMAL, plumes.PLUMES, "Meuse log zinc", "Voorst", "Xuancheng"):
        figures = np.array(plumes.on_every_core(_censored, [(name, own) for own in replicates]))
        shares = (f"{100 * own:.1f}" for own in figures[:, :5].mean(axis=0))
        row(name, *shares, *(f"{own:.2f}" for own in np.median(figures[:, 5:], axis=0)))


def main(replicates: str = "60", first: str = "1000", part: str = "") -> None:
    numbers = range(int(first), int(first) + int(replicates))
    if part != "censored":
        _area_table(numbers)
    if part != "areas":
        _censored_table(numbers)
