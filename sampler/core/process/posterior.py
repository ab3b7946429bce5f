"""Learning the hyperparameters from samples, by sequential Monte Carlo (Del Moral et al. 2006).

Draws from the prior, merely weighted by their likelihood, would collapse onto a few as samples
accumulate. So the likelihood is tempered: its exponent rises in stages from 0 to 1, and at each
stage the *particles* are reweighted, resampled, and moved by Metropolis steps. The mean and the
variance are integrated out exactly.
"""

from typing import NamedTuple

import numpy as np
import scipy

from sampler.core.arrays import Array, Rng
from sampler.core.process.features import Embedding, Features
from sampler.core.process.hyperparameters import Hyperparameters, from_latent, latent_count
from sampler.core.process.likelihood import Likelihood, Scales

_PARTICLES = 48
_FIRST_DRAWS = 4 * _PARTICLES
_LEAST_EFFECTIVE = _PARTICLES / 2  # the effective sample size after any reweighting
_MOVES = 4  # Metropolis steps at each stage; twice as many at the last
_WANTED_ACCEPTANCE = 0.35


class Posterior(NamedTuple):
    """Equally weighted posterior `draws` of the hyperparameters, under the most probable transform.

    `chances` has the posterior probability of each transform, and `scale` is the index of the
    highest. The fit used `sample_count` samples, in `group_count` groups. If any were censored,
    `variances` has the process variance of each draw, and `freedom` its degrees of freedom.
    """

    draws: Hyperparameters
    scale: int
    chances: Array
    sample_count: int
    group_count: int
    variances: Array | None = None
    freedom: float | None = None


def learn(
    embedding: Embedding, samples: Features, scales: Scales, draws: int, rng: Rng
) -> Posterior:
    """The posterior of the hyperparameters and of the scale, with this many draws."""
    likelihood = Likelihood(embedding, samples, scales)
    particles = _Particles(likelihood, latent_count(embedding), rng)
    while particles.degree < 1:
        particles.advance()
    given_particle = scipy.special.softmax(particles.by_scale, axis=1)
    chances = given_particle.mean(axis=0)
    scale = int(chances.argmax())
    kept = _resampled(given_particle[:, scale], draws, offset=0.5)
    posterior = Posterior(
        draws=from_latent(particles.latent[kept]),
        scale=scale,
        chances=chances,
        sample_count=sum(map(len, likelihood.groups)),
        group_count=len(likelihood.groups),
    )
    if scales.bounds is None:
        return posterior
    variances, freedom = likelihood.variances(posterior.draws, scale)
    return posterior._replace(variances=variances, freedom=freedom)


class _Particles:
    """Particles, as rows of latent variables, distributed as prior × likelihood^`degree`."""

    def __init__(self, likelihood: Likelihood, latent_count: int, rng: Rng) -> None:
        self._likelihood = likelihood
        self._rng = rng
        self._stride = 0.6  # from 0 for no move, to 1 for a fresh draw
        self.degree = 0.0
        self.latent = rng.normal(size=(_FIRST_DRAWS, latent_count))
        self.by_scale = likelihood(from_latent(self.latent))

    def advance(self) -> None:
        """Raise the exponent as far as the effective sample size allows, then resample and move."""
        log_likelihoods = np.logaddexp.reduce(self.by_scale, axis=1)
        rise = 1 - self.degree
        weights = scipy.special.softmax(rise * log_likelihoods)
        while 1 / (weights @ weights) < _LEAST_EFFECTIVE:
            rise *= 0.8
            weights = scipy.special.softmax(rise * log_likelihoods)
        is_last = rise == 1 - self.degree
        self.degree = 1 if is_last else self.degree + rise

        # Proposals use a normal approximation to the particles. It is shrunk towards the prior,
        # since so few particles estimate it poorly.
        centre = weights @ self.latent
        variance = weights @ np.square(self.latent - centre)
        centre *= centre**2 / (centre**2 + 4 * variance * (weights @ weights) + 1e-12)
        spread = np.sqrt(0.7 * variance + 0.3)

        kept = _resampled(weights, _PARTICLES, self._rng.random())
        self.latent = self.latent[kept]
        self.by_scale = self.by_scale[kept]
        for _ in range(2 * _MOVES if is_last else _MOVES):
            self._move(centre, spread)

    def _move(self, centre: Array, spread: Array) -> None:
        """A Metropolis step with an autoregressive proposal that preserves N(centre, spread²)."""

        def log_ratio(latent: Array, by_scale: Array) -> Array:
            """The log ratio of the target density to that normal density, for each particle."""
            squares = np.square((latent - centre) / spread) - np.square(latent)
            return self.degree * np.logaddexp.reduce(by_scale, axis=1) + squares.sum(axis=1) / 2

        steps = self._stride * spread * self._rng.normal(size=self.latent.shape)
        proposed = centre + np.sqrt(1 - self._stride**2) * (self.latent - centre) + steps
        by_scale = self._likelihood(from_latent(proposed))
        gain = log_ratio(proposed, by_scale) - log_ratio(self.latent, self.by_scale)
        is_accepted = gain > -self._rng.exponential(size=len(gain))
        self.latent[is_accepted] = proposed[is_accepted]
        self.by_scale[is_accepted] = by_scale[is_accepted]
        self._stride = min(0.99, self._stride * np.exp(is_accepted.mean() - _WANTED_ACCEPTANCE))


def _resampled(weights: Array, count: int, offset: float) -> Array:
    """`count` row numbers, drawn in proportion to `weights` by systematic resampling."""
    marks = (np.arange(count) + offset) / count * weights.sum()
    return np.searchsorted(np.cumsum(weights), marks).clip(max=len(weights) - 1)
