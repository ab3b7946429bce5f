"""What a mapping method gets for nothing, and the keys that each one takes."""

import json

import jsonschema
import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.model_selection import LeaveOneOut, PredefinedSplit, cross_val_predict
from sklearn.neighbors import KNeighborsRegressor

import sampler
from sampler.maps import fit_mapper
from sampler.maps.mapper import Mapper, Prediction
from sampler.maps.validation import validate
from sampler.spec.maps import MAP_METHODS, MapOptions
from sampler.spec.schema import schema_text
from sampler.spec.target import Target


class Nearest(Mapper):
    """All that a new method has to write."""

    def fit(self, samples):
        self.held_out = []

    def predict(self, xy, covariates):
        distances = cdist(xy, self.samples.xy)
        return Prediction(self.samples.values[distances.argmin(axis=1)], distances.min(axis=1))

    def account(self):
        return ""

    def predict_held_out(self, held_out):
        self.held_out.append(held_out)
        return super().predict_held_out(held_out)


@pytest.fixture
def survey(project):
    return project.survey(samples=project.lab(), target={"column": "zinc"})


def test_a_new_method_is_mapped_and_validated_in_ten_folds(survey):
    samples = survey.samples
    mapper = Nearest(survey, Target(), MapOptions(method="nearest"), samples)
    validation = validate(mapper, np.random.default_rng(0))
    assert validation.method == "k_fold"
    assert np.sum(mapper.held_out, axis=1).tolist() == [5] * 10
    fold = np.argmax(mapper.held_out, axis=0)
    peer = KNeighborsRegressor(1)
    expected = cross_val_predict(peer, samples.xy, samples.values, cv=PredefinedSplit(fold))
    assert validation.predicted == pytest.approx(expected)
    assert validation.plain == pytest.approx([samples.values[fold != k].mean() for k in fold])
    left_out = cross_val_predict(peer, samples.xy, samples.values, cv=LeaveOneOut())
    assert mapper.leave_one_out().value == pytest.approx(left_out)
    everywhere = peer.fit(samples.xy, samples.values).predict(survey.xy(slice(None)))
    assert mapper.layers()["prediction"].values == pytest.approx(everywhere)


def test_samples_at_one_place_are_held_out_together(survey):
    twice = survey.samples.plus(survey.samples)
    mapper = Nearest(survey, Target(), MapOptions(method="nearest"), twice)
    validation = validate(mapper, np.random.default_rng(0))
    assert (validation.predicted != validation.observed).all()


@pytest.mark.parametrize("method", ["kriging", "ipsm", "regression"])
def test_each_shortcut_equals_fitting_again_without_the_sample(survey, method):
    variogram = {"model": "spherical", "nugget": 100, "partial_sill": 5000, "range": 150}
    options = MAP_METHODS[method](method=method)
    mapper = fit_mapper(survey, Target(variogram=variogram), options, survey.samples)
    assert mapper.leave_one_out().value == pytest.approx(Mapper.leave_one_out(mapper).value, 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("method", MAP_METHODS)
def test_every_method_still_accepts_the_keys_of_the_others_and_says_so(project, method):
    keys = {"covariates": ["ndvi"], "similarity": "range", "min_similarity": 0.1}
    keys |= {"estimate": "mean", "indicator": True}
    block = {"method": method} | keys
    warnings = sampler.check(project.write(map=block)).warnings
    unused = keys.keys() - MAP_METHODS[method].model_fields.keys()
    assert warnings == [
        f"map.{key} has no effect with the method {method}." for key in sorted(unused)
    ]
    jsonschema.validate({"map": block}, json.loads(schema_text()))


def test_faults_in_the_map_block_name_the_methods_and_keys(project):
    told = project.fault(map={"method": "ipsn", "min_similarity": 2, "valdation": "none"})
    assert 'map.method: unknown method "ipsn"; did you mean "ipsm"?' in told
    assert "map.min_similarity: 2 is out of range" in told
    assert 'map.valdation: unknown key; did you mean "validation"?' in told


def test_a_map_block_without_a_method_is_kriged(project):
    path = project.write(
        samples=project.lab(), target={"column": "zinc"}, map={"validation": "k_fold"}
    )
    record = sampler.map(path).to_dict()
    assert (record["map"], record["method"], record["n"]) == ("kriging", "k_fold", 50)
