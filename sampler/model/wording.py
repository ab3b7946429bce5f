"""A model's parts in words, for a paper's methods section."""

from sampler.core.geostatistics.transforms import Transform
from sampler.core.geostatistics.variogram import Variogram
from sampler.measures import shown
from sampler.text import figure

_SCALES = {
    "none": "",
    "log": "natural logarithms",
    "normal_score": "normal scores",
    "box_cox": "Box-Cox transformed values (λ = {power:g})",
}
_MODELS = {
    "spherical": "a spherical",
    "exponential": "an exponential",
    "gaussian": "a Gaussian",
    "matern": "a Matérn (κ = {smoothness:g})",
}


def of_scale(transform: Transform) -> str:
    """What the values became, such as "natural logarithms"; empty without a transform."""
    words = _SCALES[transform.name].format(power=transform.power)
    if transform.name == "box_cox" and transform.power == 0.5:
        words = "square roots"
    return f"{words}, after adding {transform.shift:g}" if transform.shift else words


def of_variogram(variogram: Variogram) -> str:
    """Such as "a spherical variogram with nugget …"."""
    nugget = f"nugget {figure(variogram.nugget, 4)}"
    if not variogram.nested:
        text = f"{_model(variogram)} variogram with {nugget}, {_numbers(variogram)}"
        return f"{text}, in gstat's conventions{_anisotropy(variogram)}"
    structures = "; and ".join(
        f"{_model(structure)} structure of {_numbers(structure)}{_anisotropy(structure)}"
        for structure in variogram.structures
    )
    return f"a nested variogram, in gstat's conventions, with {nugget}; {structures}"


def _model(structure: Variogram) -> str:
    return _MODELS[structure.model].format(smoothness=structure.smoothness)


def _numbers(structure: Variogram) -> str:
    partial_sill = figure(structure.partial_sill, 4)
    unit = shown().length
    reach = figure(structure.range * unit.factor, 4)
    return f"partial sill {partial_sill} and range {reach} {unit.symbol}"


def _anisotropy(structure: Variogram) -> str:
    if structure.ratio == 1:
        return ""
    return f", with anisotropy ratio {structure.ratio:g} along {structure.angle:g}°"
