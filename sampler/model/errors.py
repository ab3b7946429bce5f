"""The error for results that are sound, but that a model cannot be fitted to."""

from sampler.errors import InputError


class UnsuitableDataError(InputError):
    """The results do not suit the model or the mapping method.

    A client's report may print the `reason`, so it names no spec key. The `fix` is for the author,
    who is told the `problem` in place of the reason if one is given in the spec's own terms.
    """

    def __init__(self, reason: str = "", fix: str = "", key: str = "", problem: str = "") -> None:
        super().__init__("; ".join(filter(None, [problem or reason, fix])), key)
        self.reason = reason
        self.fix = fix
