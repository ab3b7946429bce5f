"""The errors a user can cause, and a collector that reports many of them at once."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple, Self

Caller = Literal["shell", "Python", "R"]
_callers: list[Caller] = ["Python"]  # the last is the present one, in every thread


@contextmanager
def called_from(caller: Caller) -> Iterator[None]:
    """Have the messages raised inside name arguments as this caller writes them."""
    _callers.append(caller)
    try:
        yield
    finally:
        _callers.pop()


def argument(name: str, value: str = "", in_python: str = "") -> str:
    """A flag for the shell, or a function's argument for Python and R, with any value.

    `in_python` is its name there, if that differs.

    >>> with called_from("shell"):
    ...     argument("set", "seed=2", in_python="overrides")
    '--set seed=2'
    >>> argument("set", "seed=2", in_python="overrides")
    '`overrides` seed=2'
    """
    names = {"shell": f"--{name}", "Python": f"`{in_python or name}`", "R": f"`{name}`"}
    return f"{names[_callers[-1]]} {value}" if value else names[_callers[-1]]


class Fault(NamedTuple):
    """One thing that is wrong. `key` is the dotted spec key it belongs to, if any."""

    message: str
    key: str = ""

    def __str__(self) -> str:
        return f"{self.key}: {self.message}" if self.key else self.message


class SamplerError(Exception):
    """The root of every error that is not a bug in sampler."""

    exit_status = 2

    def __init__(self, message: str = "", key: str = "") -> None:
        super().__init__()
        self.faults = [Fault(message, key)]

    @property
    def faults(self) -> list[Fault]:
        """All that is wrong. Assigning them also sets `args`, which `repr` shows."""
        return self._faults

    @faults.setter
    def faults(self, faults: list[Fault]) -> None:
        self._faults = faults
        self.args = (str(self),)

    @classmethod
    def of(cls, faults: Iterable[Fault]) -> Self:
        """One error for many faults, in the order given and without repeats."""
        error = cls()
        error.faults = list(dict.fromkeys(faults))
        return error

    def in_words(self) -> str:
        """The error's messages without their keys, as part of a sentence."""
        return "; ".join(fault.message for fault in self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))

    def __reduce__(self) -> tuple[type[Self], tuple[()], dict[str, object]]:
        """A copy is made from the faults, since `args` has lost their keys."""
        return type(self), (), vars(self) | {"faults": self.faults}


class InputError(SamplerError):
    """A fault in the spec, its files or the command line."""


class BusyError(InputError):
    """A file could not be written just now. The same request may succeed later."""


class NoMeanError(InputError):
    """The results are sound, but are too few or of the wrong sites to give the area's mean."""


class IllConditionedError(InputError):
    """The samples' covariance matrix is too near to singular."""

    def __init__(
        self,
        message: str = "the kriging equations cannot be solved accurately, because close samples "
        "are almost perfectly correlated; add a small nugget, such as 1 % of the sill",
        key: str = "target.variogram",
    ) -> None:
        super().__init__(message, key)


class DegenerateTrendError(InputError):
    """The covariates of the trend are linearly dependent at the samples."""

    def __init__(
        self,
        message: str = "the samples cannot tell these covariates apart from one another or from a "
        "constant; use fewer of them, or more samples or neighbours",
        key: str = "target.trend",
    ) -> None:
        super().__init__(message, key)


class UnmetError(SamplerError):
    """Valid input that asks for something that cannot be met."""

    exit_status = 3


@contextmanager
def blame(key: str) -> Iterator[None]:
    """Attach a spec key to any fault raised inside that has none yet."""
    try:
        yield
    except SamplerError as error:
        error.faults = [Fault(fault.message, fault.key or key) for fault in error.faults]
        raise


@contextmanager
def rekeyed(old: str, new: str) -> Iterator[None]:
    """Move any fault raised inside from the block `old` to `new`, such as `targets.2`.

    Keys that its message advises are moved too.
    """
    try:
        yield
    except SamplerError as error:
        error.faults = [
            Fault(
                re.sub(rf"(?<=[ `]){old}\.(?=[a-z])", f"{new}.", message),
                new + key.removeprefix(old) if key.partition(".")[0] == old else key,
            )
            for message, key in error.faults
        ]
        raise


@contextmanager
def concerning(subject: str) -> Iterator[None]:
    """Put the name of a subject, such as a field, before any fault raised inside."""
    try:
        yield
    except SamplerError as error:
        error.faults = [Fault(f"{subject}: {message}", key) for message, key in error.faults]
        raise


class Faults:
    """Gathers the faults of independent steps, so that the user can mend them in one go."""

    def __init__(self) -> None:
        self._errors: list[SamplerError] = []

    @contextmanager
    def catch(self, key: str = "") -> Iterator[None]:
        """Keep a `SamplerError` raised inside for later, blame it on `key`, and carry on."""
        try:
            with blame(key):
                yield
        except SamplerError as error:
            self._errors.append(error)

    def raise_any(self) -> None:
        """Raise the faults kept, if any: as `UnmetError` if all came as one, else `InputError`."""
        if not self._errors:
            return
        are_all_unmet = all(isinstance(error, UnmetError) for error in self._errors)
        error_class = UnmetError if are_all_unmet else InputError
        raise error_class.of(fault for error in self._errors for fault in error.faults)
