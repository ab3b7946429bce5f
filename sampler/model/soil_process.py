"""The Gaussian process of a soil property over a survey: learnt from results, or before any."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sampler.core.arrays import Array, stream, subsample
from sampler.core.censored_regression import likely_values
from sampler.core.covariates.variables import Variable
from sampler.core.geostatistics.transforms import Transform
from sampler.core.process.covariance import Covariance
from sampler.core.process.features import Embedding, Features
from sampler.core.process.hyperparameters import PARTS, from_the_prior
from sampler.core.process.likelihood import Scales
from sampler.core.process.posterior import Posterior, learn
from sampler.core.process.predictor import Censoring, Predictor
from sampler.messages import warn
from sampler.spec.target import Target
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples
from sampler.text import listing

FEWEST_RESULTS = 8
FEWEST_DETECTIONS = 5
COMPOSITE_NODES = 8
_MOST_DRAWS = 24
_FEWEST_DRAWS = 6
_MOST_PAIRS = 2e10  # of a sample and a cell, over all the draws
_MOST_SOLVING = 2e10  # samples³, over all the draws
_TYPICAL_CELLS = 20_000
_LAB_NOISE = 0.25  # the share of the nugget that mixing cores does not lessen
_BLOCK_NODES_ACROSS = 4
BLOCK_NODES = _BLOCK_NODES_ACROSS**2
# The prior probability of each transform, when one is chosen from the samples.
_SCALE_PRIORS = {"none": 0.5, "box_cox": 0.25, "log": 0.25}


@dataclass(frozen=True)
class SoilProcess:
    """A process that has learnt from `samples`, on the scale of its `transform`."""

    samples: Samples
    transform: Transform
    posterior: Posterior
    covariance: Covariance
    predictor: Predictor

    @property
    def embedding(self) -> Embedding:
        """The embedding that turns a place's position and covariates into features."""
        return self.covariance.embedding

    @property
    def range(self) -> float:
        """The posterior median of the spatial range, in metres."""
        return float(np.median(self.covariance.draws.range)) * self.embedding.extent

    @property
    def is_censored(self) -> bool:
        """Whether any samples were treated as censored."""
        return self.posterior.variances is not None

    def shares(self) -> dict[str, Array]:
        """Each draw's share of the variance in the `nugget`, in `space` and in all `covariates`."""
        draws = self.covariance.draws
        shares = draws.shares / draws.shares.sum(axis=1, keepdims=True)
        return {
            "nugget": shares[:, PARTS.index("nugget")],
            "space": shares[:, PARTS.index("space")],
            "covariates": shares[:, PARTS.index("lines") :].sum(axis=1),
        }

    def covariate_shares(self) -> Array:
        """Each draw's share of the variance in each covariate: draws × covariates."""
        return np.asarray(self.shares()["covariates"][:, None] * self.covariance.draws.relevance)


def embedding_of(survey: Survey, variables: Sequence[Variable]) -> Embedding:
    """The embedding for a survey. Its extent is the diagonal of a square of the same area."""
    cells: Array | slice = slice(None)
    if survey.size > _TYPICAL_CELLS:
        cells = stream(0, "typical").integers(survey.size, size=_TYPICAL_CELLS)
    origin = np.array(survey.bounds[:2])
    return Embedding(variables, survey.values[:, cells], origin, (2 * survey.area_m2) ** 0.5)


def with_covariates(samples: Samples, variables: Sequence[Variable]) -> Samples:
    """The samples that have these covariates, or are composites over zones. Warn of the rest."""
    rows = [variable.row for variable in variables]
    is_usable = np.asarray(np.isfinite(samples.covariates[rows]).all(axis=0))
    if samples.supports:
        is_usable |= np.array([len(cells) > 0 for cells in samples.supports])
    if not is_usable.all():
        left_out = listing(samples.keep(~is_usable).ids)
        warn(
            "samples-without-covariates",
            f"The model leaves out the samples that have no covariates: {left_out}.",
        )
    return samples.keep(is_usable)


def has_non_detects(target: Target, samples: Samples) -> bool:
    """Whether any of the samples is a non-detect that the target keeps as censored."""
    return target.keeps_censoring and bool(samples.is_non_detect.any())


def detections(target: Target, samples: Samples) -> int:
    """The number of samples that a process treats as uncensored."""
    return int(np.count_nonzero(~samples.is_non_detect)) if target.keeps_censoring else len(samples)


def named_transform(target: Target, samples: Samples) -> Transform:
    """The transform that the target names, fitted to the samples.

    For a Box-Cox or normal-score fit, the non-detects are first spread over their likely values.
    """
    values = samples.values
    is_fitted = target.transform in ("box_cox", "normal_score")
    if is_fitted and has_non_detects(target, samples):
        is_non_detect = samples.is_non_detect
        levels = (np.cumsum(is_non_detect) - 0.5) / is_non_detect.sum()
        values = likely_values(samples.detection_bounds, levels[None])[0]
    return Transform.fitted(target.transform, values)


def scales_to_try(values: Array) -> list[Transform]:
    """The candidate transforms: none, and if no value is negative, square root and logarithm."""
    if values.min() < 0 or not values.any():
        return [Transform("none")]
    shift = 0.0 if values.min() > 0 else float(values[values > 0].min())
    return [
        Transform("none"),
        Transform("box_cox", 0.5, shift=shift),
        Transform("log", shift=shift),
    ]


def learn_process(
    survey: Survey,
    variables: Sequence[Variable],
    samples: Samples,
    transforms: Sequence[Transform],
    is_censored: bool = False,
) -> SoilProcess:
    """Fit a process to samples with values and covariates, under the most probable transform.

    If it `is_censored`, each non-detect is censored between its bounds, and not substituted.
    """
    embedding = embedding_of(survey, variables)
    features = features_of(survey, embedding, samples)
    scales = Scales(
        scores=np.array([transform.forward(samples.values) for transform in transforms]),
        log_slopes=np.array([transform.log_slopes(samples.values) for transform in transforms]),
        priors=np.array([_SCALE_PRIORS.get(transform.name, 1) for transform in transforms]),
    )
    if is_censored:
        bounds = [transform.forward(samples.detection_bounds.T) for transform in transforms]
        scales = scales._replace(bounds=np.stack(bounds, axis=1))
    nodes = len(samples) * features.nodes
    affordable = min(_MOST_PAIRS / (nodes * survey.size), _MOST_SOLVING / len(samples) ** 3)
    draws = int(np.clip(affordable, _FEWEST_DRAWS, _MOST_DRAWS))
    posterior = learn(embedding, features, scales, draws, stream(0, "process"))
    covariance = Covariance(embedding, posterior.draws)
    censoring = None
    if scales.bounds is not None and posterior.variances is not None and posterior.freedom:
        low, high = scales.bounds[:, posterior.scale]
        censoring = Censoring(low, high, posterior.variances, posterior.freedom)
    predictor = Predictor(covariance, features, scales.scores[posterior.scale], censoring)
    return SoilProcess(samples, transforms[posterior.scale], posterior, covariance, predictor)


def prior_covariance(survey: Survey, variables: Sequence[Variable]) -> Covariance:
    """The covariance under draws from the prior, for a soil of which nothing is known yet."""
    embedding = embedding_of(survey, variables)
    return Covariance(embedding, from_the_prior(embedding, _MOST_DRAWS, stream(0, "prior")))


def features_of(survey: Survey, embedding: Embedding, samples: Samples) -> Features:
    """The samples' features. A composite over a zone is the mean of nodes spread over it.

    If there is any such composite, each point sample has as many nodes, all at its own position.
    """
    if not any(len(cells) for cells in samples.supports):
        return embedding(samples.xy, samples.covariates)
    xy = np.repeat(samples.xy, COMPOSITE_NODES, axis=0)
    covariates = np.repeat(samples.covariates, COMPOSITE_NODES, axis=1)
    noise = np.ones(len(samples), np.float32)
    means_over_zones = {}
    for row, cells in enumerate(samples.supports):
        if len(cells):
            cells = subsample(cells, 2000, stream(0, "zone"))
            nodes = slice(row * COMPOSITE_NODES, (row + 1) * COMPOSITE_NODES)
            node_cells = cells[_spread(survey.xy(cells), COMPOSITE_NODES)]
            xy[nodes] = survey.xy(node_cells)
            covariates[:, nodes] = survey.values[:, node_cells]
            noise[row] = _LAB_NOISE + (1 - _LAB_NOISE) / COMPOSITE_NODES
            everywhere = embedding(survey.xy(cells), survey.values[:, cells])
            means_over_zones[row] = everywhere.bases.mean(axis=0)
    features = embedding(xy, covariates).averaged(COMPOSITE_NODES, noise)
    for row, bases in means_over_zones.items():
        features.bases[row] = bases
    return features


def _spread(xy: Array, count: int) -> Array:
    """The rows of the middle points of `count` equal, compact parts. `count` is a power of 2."""
    if count == 1 or len(xy) == 1:
        return np.full(count, np.square(xy - xy.mean(axis=0)).sum(axis=1).argmin())
    along_longer_side = np.argsort(xy[:, np.ptp(xy, axis=0).argmax()], kind="stable")
    halves = np.array_split(along_longer_side, 2)
    return np.concatenate([half[_spread(xy[half], count // 2)] for half in halves])


def block_nodes(survey: Survey, embedding: Embedding, cells: Array, side: float) -> Features:
    """The features at the nodes of each cell's block. Outside the area, they are the cell's."""
    steps = side * ((np.arange(_BLOCK_NODES_ACROSS) + 0.5) / _BLOCK_NODES_ACROSS - 0.5)
    offsets = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    xy = (survey.xy(cells)[:, None] + offsets).reshape(-1, 2)
    under_nodes = survey.cells_under(xy, otherwise=np.repeat(cells, BLOCK_NODES))
    return embedding(xy, survey.values[:, under_nodes])
