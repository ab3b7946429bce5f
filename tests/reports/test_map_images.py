"""A map's image looks as matplotlib draws it by default, in double precision."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from sampler.reports.figures.backdrop import View
from sampler.reports.figures.map_layers import _show
from sampler.reports.figures.style import png


@pytest.mark.parametrize("shape", [(90, 70), (90, 70, 4)], ids=["greys", "colours"])
def test_the_quick_way_of_showing_an_image_changes_no_pixel(shape):
    image = np.random.default_rng(0).random(shape)
    if image.ndim == 3:
        image[..., 3] = 1
    options = {"cmap": "gray", "vmin": 0, "vmax": 1}
    quick = Figure((1, 1))
    _show(quick.add_subplot(), View(np.zeros(shape[:2], int), (0, 0, 7, 9)), image, **options)
    plain = Figure((1, 1))
    plain.add_subplot().imshow(image, extent=(0, 7, 0, 9), interpolation="nearest", **options)
    assert png(quick) == png(plain)
