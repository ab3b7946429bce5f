"""What a well-spread probability design spreads its sites over."""

from typing import NamedTuple


class Spread(NamedTuple):
    """What a well-spread sample covers: the map, some covariates, or both.

    It `is_balanced` if its means of those covariates are also held to the area's.
    """

    over_map: bool
    covariates: tuple[str, ...]
    is_balanced: bool = False

    @property
    def first_covariate(self) -> int:
        """The coordinate of that space at which the covariates begin."""
        return 2 if self.over_map else 0
