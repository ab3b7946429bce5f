"""What every command does around its own work."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from sampler.core.compute.parallel import repeatable
from sampler.errors import InputError
from sampler.files.paths import fingerprints, named_paths
from sampler.measures import shown_in
from sampler.messages import collecting, grouping_by_target
from sampler.notices import Notice
from sampler.spec.loader import SpecSource, load
from sampler.spec.model import Spec, folder_of, located, source_of, targets_of

SpecLike = Spec | SpecSource


def as_spec(spec: SpecLike, overrides: Iterable[str] = ()) -> Spec:
    """The spec, loaded with the overrides unless it is already a `Spec`."""
    return spec if isinstance(spec, Spec) else load(spec, overrides)


def design_inputs(spec: Spec) -> dict[str, str]:
    """The SHA-256 of each file that shapes the sites or their substitutes, by its name."""
    blocks = [spec.covariates, spec.area, spec.samples, spec.access, spec.design, spec.substitute]
    return fingerprints(folder_of(spec), [*blocks, spec.target, spec.targets])


def fetched_inputs(spec: Spec) -> dict[str, str]:
    """The SHA-256 of each public layer, by its name. Call it once the survey has been read."""
    if not any(covariate.source for covariate in spec.covariates.values()):
        return {}
    from sampler.open_data.store import places_of

    digests = {place.name: place.digest() for place in places_of(spec).values()}
    return {name: digest for name, digest in digests.items() if digest}


def input_paths(spec: Spec) -> list[Path]:
    """The spec and every file that it names, which no output may overwrite."""
    compared_designs = []
    if spec.compare:
        compared_designs = [variant.options for variant in spec.compare.variants()]
    folder = folder_of(spec)
    files = [folder / name for name in named_paths(folder, [spec, compared_designs])]
    if spec.basemap and spec.basemap.image:
        files.append(folder / spec.basemap.image)
    return [source_of(spec).path, *files]


def missing_block(key: str, example: str) -> InputError:
    """The error to raise when a command needs a block that the spec lacks."""
    return InputError(f"is missing; add a block such as `{key}: {example}`", key)


@contextmanager
def working_on(spec: Spec, notices: list[Notice] | None = None) -> Iterator[list[Notice]]:
    """The context `attending_to`, with arithmetic that does not depend on the number of cores."""
    with repeatable(), attending_to(spec, notices) as gathered:
        yield gathered


@contextmanager
def attending_to(spec: Spec, notices: list[Notice] | None = None) -> Iterator[list[Notice]]:
    """Gather warnings, give faults their line in the spec, and explain a lack of memory."""
    targets = targets_of(spec)
    are_several = len(targets) > 1 or any(target.stands_for_several for target in targets)
    grouping = grouping_by_target() if are_several else nullcontext()
    with shown_in(spec.report.units), located(spec), collecting(notices) as gathered, grouping:
        gathered += [notice for notice in source_of(spec).notices if notice not in gathered]
        try:
            yield gathered
        except MemoryError:
            raise InputError(
                "this computer ran out of memory; set a coarser area.resolution, use fewer "
                "covariates, or close other programs",
                "area",
            ) from None


@contextmanager
def timed(timings: dict[str, float], name: str) -> Iterator[None]:
    """Put the seconds that the block takes in `timings`, under `name`."""
    started = time.perf_counter()
    yield
    timings[name] = time.perf_counter() - started
