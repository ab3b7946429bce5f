import numpy as np
import pytest

from sampler.content import Layer
from sampler.reports.figures.map_layers import paint_layer


def scale_of(values, **options):
    return paint_layer(None, Layer("Zinc", np.asarray(values, float), **options)).scale


def test_a_scale_runs_from_the_lowest_value_to_the_highest():
    values = np.random.default_rng(0).normal(50, 5, 10_000)
    scale = scale_of(values)
    ends = sorted(float(tick.text) for tick in scale.ticks())
    assert (ends[0], ends[-1]) == pytest.approx((values.min(), values.max()), abs=0.05)
    assert scale.beyond_the_ends() == ("", "")


def test_a_hot_spot_does_not_wash_out_the_map_and_is_stated():
    scale = scale_of([*np.linspace(10, 20, 1000), np.nan, 1240])
    assert scale.high < 21
    assert scale.beyond_the_ends() == ("", "max 1,240")


@pytest.mark.parametrize(
    ("threshold", "is_marked"), [(15, True), (24, True), (900, True), (5000, False)]
)
def test_a_threshold_is_marked_if_the_map_comes_near_it(threshold, is_marked):
    scale = scale_of([*np.linspace(10, 20, 1000), 1240], levels={"Threshold": threshold})
    marked = [tick.value for tick in scale.ticks() if tick.is_level]
    assert marked == ([threshold] if is_marked else [])
    assert all(0 <= scale.share(tick.value) <= 1 for tick in scale.ticks())
