"""The base class of the public sources. A new source is a subclass, listed in `sources`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cached_property
from typing import Any, ClassVar, TypeVar

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.frames import Grid
from sampler.messages import track
from sampler.notices import Notice
from sampler.open_data.download import Downloader
from sampler.open_data.extent import FetchArea
from sampler.spec import limits
from sampler.spec.open_data import OpenData

T = TypeVar("T")
R = TypeVar("R")
_CONNECTIONS = 4
_MARGIN_CELLS = 5
_GLANCE = 0.1  # seconds; on Windows, a wait without a limit cannot be interrupted


class Source(ABC):
    """One request for one layer. Nothing is contacted before `read` is called.

    A subclass states its `title`, its provider's `root` address, the `metres` of its finest cells,
    and the `reason_for_gaps`. `classes` names the codes of a categorical layer.
    """

    title: ClassVar[str]
    root: ClassVar[str]
    metres: ClassVar[float]
    classes: ClassVar[dict[int, str]] = {}
    least_margin: ClassVar[float] = 0  # metres
    most_cells: ClassVar[int] = limits.FETCHED_CELLS
    notice: ClassVar[str] = ""  # what else the provider asks a publication to say
    # A caveat for terrain that is derived from the layer on a small area. It follows the name.
    caution_on_terrain: ClassVar[str] = ""

    def __init__(self, options: OpenData, extent: FetchArea) -> None:
        self.options = options
        self.url = options.url or self.root
        self.downloader = Downloader()
        # A power of two, as the files' overviews are.
        self.stride = 2 ** max(0, math.floor(math.log2(max(extent.spacing / self.metres, 1))))
        margin = _MARGIN_CELLS * max(self.metres, extent.spacing)
        self.extent = extent.widened(max(margin, self.least_margin))
        self.notices: list[Notice] = []  # kept in the layer's record

    @property
    def bands(self) -> Sequence[str]:
        """What each band of the layer holds."""
        return [self.title]

    @property
    @abstractmethod
    def reason_for_gaps(self) -> str:
        """Why the source may lack a value, as a sentence for a report's reader."""

    @property
    def advice_on_gaps(self) -> str:
        """How the spec's author can get fewer gaps, as a sentence; empty if there is no way."""
        return ""

    @abstractmethod
    def lattice(self) -> Grid:
        """One cell of the layer. Raises `InputError` if the area is too large for the source."""

    @abstractmethod
    def read(self, block: Grid) -> Array:
        """Fetch a block as float32 (bands × rows × columns), with NaN for no data."""

    @abstractmethod
    def finish(self) -> dict[str, Any]:
        """Describe what was read, for the record. Raises `InputError` if it makes no layer."""

    @abstractmethod
    def credit(self) -> str:
        """The provider's own wording for maps that are derived from what was read."""

    @abstractmethod
    def account(self) -> str:
        """What the layer is, as a phrase for a methods paragraph."""

    @cached_property
    def grid(self) -> Grid:
        """The grid of the whole layer. Raises `InputError` if the request is too large."""
        lattice = self.lattice()
        boxes = self.extent.boxes_in(lattice.crs)
        grid = lattice.covering((*boxes[:, :2].min(axis=0), *boxes[:, 2:].max(axis=0)))
        cells = self.extent.km2 * 1e6 / (self.stride * self.metres) ** 2
        if cells > self.most_cells or grid.size > limits.FETCHED_SPAN:
            excess = max(cells / self.most_cells, grid.size / limits.FETCHED_SPAN)
            coarser = self.stride * self.metres * 2 ** math.ceil(math.log2(excess) / 2)
            raise InputError(
                f"that is too much of {self.title} to fetch; set area.resolution to {coarser:g} "
                "or more, or give a smaller boundary"
            )
        return grid

    def side_by_side(self, read: Callable[[T], R], items: Sequence[T], label: str) -> Iterator[R]:
        """Apply `read` to the items on a few threads, yielding in order. One failure stops all."""
        with ThreadPoolExecutor(_CONNECTIONS) as pool:
            futures = [pool.submit(read, item) for item in items]
            try:
                for _ in track(items, label):
                    future = futures.pop(0)
                    while not wait([future], _GLANCE).done:
                        pass
                    yield future.result()
            except BaseException:
                self.downloader.stop()
                raise
