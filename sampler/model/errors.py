"""The error for results that are sound, but that a model cannot be fitted to."""

from sampler.errors import InputError


class UnsuitableDataError(InputError):
    """The results do not suit the model or the mapping method.

    A client's report may print the `reason`, so it names no spec key. The `fix` is for the author.
    """

    def __init__(self, reason: str = "", fix: str = "", key: str = "") -> None:
        super().__init__(f"{reason}; {fix}" if fix else reason, key)
        self.reason = reason
        self.fix = fix
