"""Bars that are drawn as one collection have the same pixels as those of `Axes.bar`."""

import numpy as np
import pytest

from sampler.content import Chart, Panel, Series
from sampler.reports.figures import charts
from sampler.reports.figures.style import png


@pytest.mark.parametrize("x", [np.array([0.5, 1.5, 2.5]), np.array(["clay", "peat", "sand"])])
def test_bars_look_as_those_of_matplotlib_do(x, monkeypatch):
    area = Series("Area", x, np.array([20, 50, 30]), "area")
    sites = Series("Sites", x, np.array([0, 62.5, 37.5]), "bars")
    chart = Chart([Panel("Soil", "Per cent", [area, sites])], "")
    quick = png(charts.draw_chart(chart))

    def one_by_one(axes, x, heights, width, look):
        axes.bar(x, heights, width, linewidth=0, **look)

    monkeypatch.setattr(charts, "_draw_bars", one_by_one)
    assert png(charts.draw_chart(chart)) == quick
