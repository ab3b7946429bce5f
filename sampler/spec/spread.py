"""What a well-spread probability design spreads its sites over."""

from typing import NamedTuple


class Spread(NamedTuple):
    """What a well-spread sample covers: the map, some covariates, or both.

    The sample `is_balanced` if its means of those covariates must also match the area's.
    """

    over_map: bool
    covariates: tuple[str, ...]
    is_balanced: bool = False

    @property
    def first_covariate(self) -> int:
        """The index of the first covariate among the coordinates that the sample is spread over."""
        return 2 if self.over_map else 0
