"""The league's soils, each as a list of places with covariates and a true value."""

import sys
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from pyproj import CRS

import sampler
from benchmarks import simulated
from benchmarks.common import ROOT, SHARED
from sampler.core.arrays import Array
from sampler.core.covariates.variables import Variable
from sampler.files.frames import Scatter
from sampler.survey.inputs import read_survey
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples


class Truth(NamedTuple):
    """`covariates` has a row for each of `variables`, and a column for each place."""

    xy: Array
    covariates: Array
    variables: list[Variable]
    values: Array

    def survey(self, places: Array, is_reachable: Array) -> Survey:
        """Of some of its places."""
        values = self.covariates[:, places].astype(np.float32)
        variables = [
            Variable.of(variable.name, row, variable.kind, values[row], variable.labels)
            for row, variable in enumerate(self.variables)
        ]
        crs = CRS(32631)  # any in metres will do
        none = np.empty(0, int)
        return Survey(
            frame=Scatter(crs, self.xy[places]),
            positions=np.arange(len(places), dtype=np.int32),
            values=values,
            variables=variables,
            constants=[],
            reachable=is_reachable,
            cost=None,
            samples=Samples([], self.xy[none], none, values[:, none], np.empty(0)),
            native_crs=crs,
            folder=ROOT,
            derived={},
        )


def _rasters(area: str, *names: str) -> dict[str, Any]:
    return {name: str(SHARED / "data" / area / f"{name}.tif") for name in names}


def _cook(*names: str) -> dict[str, Any]:
    truth = {"truth": str(SHARED / "data/cookfarm/eca_spring.tif")}
    return {"covariates": _rasters("cookfarm", *names, "ndre", "elevation", "wetness") | truth}


def _cook_carbon() -> dict[str, Any]:
    layers = _rasters("cookfarm", "eca_spring", "eca_fall", "ndre", "elevation", "wetness")
    return {
        "area": {"points": {"path": str(SHARED / "data/cookfarm/topsoil_2015.csv")}},
        "covariates": layers | {"truth": {"column": "TocConc"}},
    }


def _xuancheng() -> dict[str, Any]:
    names = ("elevation", "slope", "plan_curvature", "profile_curvature", "wetness")
    layers = _rasters("xuancheng", *names, "temperature", "precipitation")
    return {"covariates": layers | {"truth": str(SHARED / "data/xuancheng/som_model.tif")}}


def _voorst() -> dict[str, Any]:
    points = {"path": str(SHARED / "data/voorst/grid.csv"), "x": "s1", "y": "s2", "crs": 28992}
    layers = {"stratum": {"column": "stratum", "kind": "categorical"}, "truth": {"column": "z"}}
    return {"area": {"points": points, "resolution": 25}, "covariates": layers}


def _meuse() -> dict[str, Any]:
    layers = _rasters("meuse", "river_distance")
    layers["flooding"] = {"column": "ffreq", "kind": "categorical"}
    return {
        "area": {"points": {"path": str(SHARED / "data/meuse/samples.csv"), "crs": 28992}},
        "covariates": layers | {"truth": {"column": "zinc"}},
    }


# The first covariate of each is the super-grid's guide.
REAL = {
    "Cook conductivity": _cook("eca_fall"),
    "The same, without the autumn's": _cook(),
    "Cook carbon": _cook_carbon(),
    "Cotton farm": {"covariates": {"truth": str(SHARED / "data/cottonfarm/log_em.tif")}},
    "Xuancheng": _xuancheng(),
    "Voorst": _voorst(),
    "Meuse log zinc": _meuse(),
}


@cache
def real(name: str) -> Truth:
    if not SHARED.is_dir():
        sys.exit("skipped: the real study areas are not in ../shared")
    survey = read_survey(sampler.load(REAL[name]))
    *variables, truth = survey.variables
    values = survey.values[truth.row].astype(float)
    covariates = survey.values[[variable.row for variable in variables]]
    xy = survey.xy(slice(None))
    return Truth(xy, covariates, variables, np.log(values) if "log" in name else values)


def made_up(seed: int) -> Truth:
    soil = simulated.soil(seed)
    variables = [
        Variable.of(f"number{row}", row, "continuous", values, ())
        for row, values in enumerate(soil.numbers)
    ]
    for row, codes in enumerate(soil.classes, len(variables)):
        labels = [str(code) for code in np.unique(codes)]
        variables.append(Variable.of(f"class{row}", row, "categorical", codes, labels))
    return Truth(soil.xy, np.vstack([soil.numbers, soil.classes]), variables, soil.truth)
