"""Warnings and progress. Library code reports here; a front end decides what to show."""

from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from sampler.text import listing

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
# What the warnings are about, such as a target and then a time.
_subjects: ContextVar[tuple[str, ...]] = ContextVar("subjects", default=())
_FEWEST_TO_GROUP = 3  # targets that share a warning
_MOST_TARGETS_NAMED = 30


class _Held:
    """The warnings about targets, kept back from the listener and from the `outer` collectors."""

    def __init__(self, outer: int) -> None:
        self.outer = outer
        self.targets: set[str] = set()
        self.targets_by_warning: dict[tuple[tuple[str, ...], str], dict[str, None]] = {}

    def grouped(self) -> Iterator[str]:
        """Each warning once, if enough targets share it."""
        for (details, text), targets in self.targets_by_warning.items():
            subjects = list(targets)
            if len(targets) >= _FEWEST_TO_GROUP:
                is_of_all = self.targets <= targets.keys()
                subjects = ["All targets" if is_of_all else listing(targets, _MOST_TARGETS_NAMED)]
            yield from (f"{', '.join((subject, *details))}: {text}" for subject in subjects)


_held: ContextVar[_Held | None] = ContextVar("held", default=None)


def warn(text: str) -> None:
    """Tell the user something that belongs in the terminal and in the report."""
    subjects = _subjects.get()
    collectors = _collectors.get()
    whole_text = f"{', '.join(subjects)}: {text}" if subjects else text
    if subjects and (held := _held.get()):
        held.targets_by_warning.setdefault((subjects[1:], text), {})[subjects[0]] = None
        collectors = collectors[held.outer :]
    else:
        _listener.get().warning(whole_text)
    for collected in collectors:
        if whole_text not in collected:
            collected.append(whole_text)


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
    held_token = _held.set(None)
    try:
        with listening(_SILENT):
            yield
    finally:
        _held.reset(held_token)
        _collectors.reset(token)


@contextmanager
def grouping_by_target() -> Iterator[None]:
    """Keep the warnings about each target until the end, to give those that many share once."""
    held = _Held(outer=len(_collectors.get()))
    token = _held.set(held)
    try:
        yield
    finally:
        _held.reset(token)
        for text in held.grouped():
            warn(text)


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
    outer = _subjects.get() if is_added else ()
    subjects = (*outer, subject) if subject else outer
    if subjects and (held := _held.get()):
        held.targets.add(subjects[0])
    token = _subjects.set(subjects)
    try:
        yield
    finally:
        _subjects.reset(token)
