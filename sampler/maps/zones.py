"""A map in which each zone has one value."""

import numpy as np

from sampler.content import Layer
from sampler.core.arrays import Array, groups
from sampler.ledger.values.site_values import censored_in_words
from sampler.maps.mapper import Mapper, Prediction
from sampler.messages import warn
from sampler.spec.maps import ZoneMapOptions
from sampler.survey.parts import zones_at
from sampler.survey.sample_set import Samples
from sampler.text import count, listing

_MOST_LISTED = 30


class Method(Mapper[ZoneMapOptions]):
    """The mean of the results in each zone, or their commonest class."""

    title = "giving each zone its own result"

    def fit(self, samples: Samples) -> None:
        """Work out each zone's value. A sample outside every zone is left out."""
        zones = self.survey.zones
        samples = _without_judgement(samples)
        zone_of_sample = zones_at(self.survey.zones, samples.xy)
        is_in_a_zone = zone_of_sample >= 0
        if not is_in_a_zone.all():
            names = listing(samples.keep(~is_in_a_zone).ids, _MOST_LISTED)
            warn(
                "results-outside-zones", f"These results lie in no zone, and are left out: {names}."
            )
        self.samples = self.require(samples.keep(is_in_a_zone), least=1)
        self._zone_of_sample = zone_of_sample[is_in_a_zone]
        self._rows_by_zone = groups(self._zone_of_sample, len(zones))
        by_zone = [self._value_of(rows) for rows in self._rows_by_zone]
        self.zone_values = np.array(by_zone)
        self.censored_zones = self._censored_zones()
        self._lookup = np.array([*by_zone, np.nan])  # its last entry is for −1, in no zone
        if empty := [
            zone.title for zone, value in zip(zones, by_zone, strict=True) if np.isnan(value)
        ]:
            warn(
                "zones-without-results",
                f"There is no result in {count(len(empty), 'zone')}, where the map is left empty: "
                f"{listing(empty, _MOST_LISTED)}.",
            )

    def _censored_zones(self) -> dict[int, str]:
        """What is known of each zone's mean, where any of its results is censored."""
        bounds = self.samples.bounds
        if bounds is None:
            return {}
        zones = np.unique(self._zone_of_sample[self.samples.is_censored]).tolist()
        return {
            zone: censored_in_words(*self._mean_of(bounds, self._rows_by_zone[zone]))
            for zone in zones
        }

    def _weights_of(self, rows: Array) -> Array:
        """The design weights of these samples; equal weights if the design drew none of them."""
        weights = self.samples.weights
        return np.ones(len(rows)) if weights is None or not weights[rows].any() else weights[rows]

    def _mean_of(self, values: Array, rows: Array) -> Array:
        weights = self._weights_of(rows)
        return np.asarray(
            np.average(values[rows][weights > 0], axis=0, weights=weights[weights > 0])
        )

    def _value_of(self, rows: Array) -> float:
        values = self.samples.values
        if not len(rows):
            return np.nan
        if self.target.kind == "categorical":
            return float(np.bincount(values[rows].astype(int), self._weights_of(rows)).argmax())
        return float(self._mean_of(values, rows))

    def predict(self, xy: Array, covariates: Array) -> Prediction:
        """The value of each place's zone. It has no uncertainty, as most zones have one result."""
        values = self._lookup[zones_at(self.survey.zones, xy)]
        return Prediction(values, np.full(len(xy), np.nan))

    def layers(self) -> dict[str, Layer]:
        """The map of the prediction, which is this method's only layer."""
        values = self._lookup.astype(np.float32)[self.survey.zone_of_cell]
        return {"prediction": self.prediction_layer(values)}

    @property
    def can_hold_out(self) -> bool:
        """Whether most results share their zone with another, so that they can be held out."""
        in_own_zone = np.bincount(self._zone_of_sample)[self._zone_of_sample]
        return bool(np.mean(in_own_zone > 1) > 0.5)

    def leave_one_out(self) -> Prediction:
        """Each result, predicted by the others in its zone."""
        values = self.samples.values
        predicted = np.empty(len(values))
        for rows in self._rows_by_zone:
            for row in rows:
                predicted[row] = self._value_of(rows[rows != row])
        return Prediction(predicted, np.full(len(values), np.nan))

    @property
    def needs_covariates(self) -> bool:
        """False, since the method uses no covariates."""
        return False

    def account(self) -> str:
        """How a zone's value was worked out."""
        what = "most frequent class" if self.target.kind == "categorical" else "mean"
        text = f"Each zone was given the {what} of its results, with no interpolation."
        weights = self.samples.weights
        if weights is not None and any(
            np.ptp(weights[rows]) for rows in self._rows_by_zone if len(rows)
        ):
            text += (
                " Each result was weighted by the area that its site represents in the sampling "
                "design. Sites outside the probability sample were used only in zones that had "
                "none from it."
            )
        return text


def _without_judgement(samples: Samples) -> Samples:
    """The samples without those chosen by judgement, which would bias a zone's mean."""
    by_judgement = samples.by_judgement
    if by_judgement is None or by_judgement.all() or not by_judgement.any():
        return samples
    names = listing(samples.keep(by_judgement).ids, _MOST_LISTED)
    warn(
        "judgement-sites-excluded",
        f"These sites were chosen by judgement, and count in no zone's value: {names}.",
    )
    return samples.keep(~by_judgement)
