"""Warnings and progress. Library code reports here; a front end decides what to show."""

from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")


class Listener:
    """Receives messages as they arise. This one is silent."""

    def warning(self, text: str) -> None:
        """Called by `warn`, each time, so the same text may come again."""

    def note(self, text: str) -> None:
        """Called by `note`, with a remark that no report will hold."""

    def progress(self, label: str, done: int, total: int | None) -> None:
        """Called as a step starts and after each item. `total` is None if it is not known."""


_SILENT = Listener()
_listener: ContextVar[Listener] = ContextVar("listener", default=_SILENT)
# The list of each `collecting` block that is open, the innermost last.
_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())
_subject: ContextVar[str] = ContextVar("subject", default="")


def warn(text: str) -> None:
    """Tell the user something that belongs in the terminal and in the report."""
    if subject := _subject.get():
        text = f"{subject}: {text}"
    for collected in _collectors.get():
        if text not in collected:
            collected.append(text)
    _listener.get().warning(text)


def was_said(words: str) -> bool:
    """Whether a warning of the present command holds these words."""
    collectors = _collectors.get()
    if not collectors:
        return False
    innermost = collectors[-1]
    return any(words in text for text in innermost)


def note(text: str) -> None:
    """Tell the user something that matters only while they wait."""
    _listener.get().note(text)


def step(label: str) -> None:
    """Announce a step of unknown length."""
    _listener.get().progress(label, 0, None)


def track(items: Iterable[T], label: str, total: int | None = None) -> Iterator[T]:
    """Yield the items, reporting progress. `total` is for items that have no length."""
    listener = _listener.get()
    if isinstance(items, Sized):
        total = len(items)
    listener.progress(label, 0, total)
    for done, item in enumerate(items, 1):
        yield item
        listener.progress(label, done, total)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send the messages raised inside to this listener, in place of the present one."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def collecting(into: list[str] | None = None) -> Iterator[list[str]]:
    """Gather the distinct warnings raised inside."""
    collected = [] if into is None else into
    token = _collectors.set((*_collectors.get(), collected))
    try:
        yield collected
    finally:
        _collectors.reset(token)


@contextmanager
def muted() -> Iterator[None]:
    """Drop the messages of trial work that the user did not ask for."""
    token = _collectors.set(())
    try:
        with listening(_SILENT):
            yield
    finally:
        _collectors.reset(token)


@contextmanager
def withheld() -> Iterator[list[str]]:
    """Gather the warnings raised inside, and keep them and any progress from everyone else."""
    with muted(), collecting() as warnings:
        yield warnings


@contextmanager
def about(subject: str, is_added: bool = False) -> Iterator[None]:
    """Put the name of a subject, if there is one, before each warning raised inside.

    It replaces any outer subject, unless it `is_added` to that.
    """
    if is_added:
        subject = ", ".join(filter(None, (_subject.get(), subject)))
    token = _subject.set(subject)
    try:
        yield
    finally:
        _subject.reset(token)
