"""The spec's protocol: what is done at each site."""

from itertools import combinations
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from sampler.spec.base import Distinct, InMetres, Model, Numeric, Share, one_or_many, shorthand
from sampler.spec.depths import SLACK, DepthText, depth_of, unit_in
from sampler.text import fold

Over = Literal["zone", "stratum", "cell", "field"]
_Name = Annotated[str, Field(min_length=1, max_length=60)]


class Composite(Model):
    """A composite sample: several cores, from round the site or over its zone, in one bag."""

    cores: Annotated[int, Field(ge=2, le=100), Numeric]
    """How many cores are mixed."""
    radius: Annotated[float, Field(ge=0.1, le=1000), InMetres] | None = None
    """Take the cores within this many metres of the site. Default: 5, unless sites are zones."""
    over: Over | None = None
    """Spread the cores over the site's zone, stratum, cell or field. `zone` suits any design."""

    @model_validator(mode="after")
    def _has_one_extent(self) -> Self:
        if self.radius and self.over:
            raise ValueError("give either radius or over, not both")
        return self


class Observation(Model):
    """Something to record at each site. A bare word is its name."""

    name: _Name
    """What the card and the lab sheet call it."""
    type: Literal["text", "number", "photo"] = "text"
    """What sort of thing is recorded."""
    choices: Annotated[list[_Name], Field(max_length=30), Distinct] = []
    """The answers to choose from."""

    @model_validator(mode="after")
    def _choices_are_text(self) -> Self:
        if self.choices and self.type != "text":
            raise ValueError(f"a {self.type} has no choices; remove one of the two")
        return self


def _separate_layers(texts: list[str]) -> list[str]:
    """The layers from the top down. Refuses overlaps, and a bare range among others not in cm."""
    units = {unit_in(text) for text in texts}
    if None in units and units - {None, "cm"}:
        raise ValueError("give every depth its unit, as in [0-6 in, 6-24 in]; a bare one is cm")
    for first, second in combinations(texts, 2):
        if depth_of(first).shared_with(depth_of(second)) > SLACK:
            raise ValueError(f"{first} and {second} overlap; give separate layers")
    return sorted(texts, key=depth_of)


def _distinct_names(observations: list[Observation]) -> list[Observation]:
    if len({fold(observation.name) for observation in observations}) < len(observations):
        raise ValueError("lists a name twice; keep one")
    return observations


_Observation = Annotated[Observation, shorthand(Observation, "name")]


class Protocol(Model):
    """What is done at each site. Default: one core, in one bag that is named as the site."""

    depths: Annotated[
        list[DepthText], Field(max_length=26), one_or_many(str), AfterValidator(_separate_layers)
    ] = []
    """A bag for each of these layers, such as `0-10` (cm) or `0-6 in`."""
    composite: Composite | None = None
    """Mix several cores. Default for the method `zones`: 15 over each zone."""
    duplicates: Share = 0
    """The share of the sites that get blind field duplicates, labelled as if from an extra site."""
    record: Annotated[
        list[_Observation],
        Field(max_length=20),
        one_or_many(_Observation),
        AfterValidator(_distinct_names),
    ] = []
    """What to note at each site."""
