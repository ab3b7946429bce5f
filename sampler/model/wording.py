"""A model's parts in words, for a paper's methods section."""

from collections.abc import Iterable

from sampler.core.geostatistics.transforms import Transform
from sampler.core.geostatistics.variogram import Variogram
from sampler.measures import shown
from sampler.text import figure

_TRANSFORMED = {
    "none": "",
    "log": "log-transformed",
    "normal_score": "transformed to normal scores",
    "box_cox": "Box-Cox transformed (λ = {power:g})",
}
_MODELS = {
    "spherical": "a spherical",
    "exponential": "an exponential",
    "gaussian": "a Gaussian",
    "matern": "a Matérn (κ = {smoothness:g})",
}


def of_transform(transform: Transform) -> str:
    """What was done to the values, such as "log-transformed"; empty without a transform."""
    words = _TRANSFORMED[transform.name].format(power=transform.power)
    if transform.name == "box_cox" and transform.power == 0.5:
        words = "square-root transformed"
    return f"{words} after adding {transform.shift:g}" if transform.shift else words


def transform_sentence(transform: Transform) -> str:
    """The methods' sentence on a transform, or an empty string if there is none."""
    words = of_transform(transform)
    return f"The values were {words}." if words else ""


def back_transform_sentence(estimate: str | None) -> str:
    """The sentence on back-transforming to the `mean` or the `median`; empty for None."""
    if estimate is None:
        return ""
    return f"Predictions were back-transformed to the {estimate} of the predictive distribution."


def paragraph(sentences: Iterable[str]) -> str:
    """The sentences that are not empty, joined by spaces."""
    return " ".join(filter(None, sentences))


def of_variogram(variogram: Variogram) -> str:
    """A variogram in words, such as "a spherical variogram with nugget …"."""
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
