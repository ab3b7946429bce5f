"""Gives notices and progress. Library code reports here; a front end decides what to show."""

from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from sampler.notices import Notice, grouped
from sampler.text import listing

T = TypeVar("T")


class Listener:
    """Receives messages as they arise. This one is silent."""

    def warning(self, text: str) -> None:
        """Called for each notice, each time, so the same text may come again."""

    def note(self, text: str) -> None:
        """Called by `note`, with a remark that no report will hold."""

    def progress(self, label: str, done: int, total: int | None) -> None:
        """Called as a step starts and after each item. `total` is None if it is not known."""


_SILENT = Listener()
_listener: ContextVar[Listener] = ContextVar("listener", default=_SILENT)
# The list of each `collecting` block that is open, the innermost last.
_collectors: ContextVar[tuple[list[Notice], ...]] = ContextVar("collectors", default=())
# What the notices are about, such as a target and then a time.
_subjects: ContextVar[tuple[str, ...]] = ContextVar("subjects", default=())
_MOST_TARGETS_NAMED = 30


class _Held:
    """The notices about targets, kept back from the listener and from the `outer` collectors."""

    def __init__(self, outer: int) -> None:
        self.outer = outer
        self.targets: set[str] = set()
        self.notices: list[Notice] = []

    def naming(self, targets: list[str]) -> str:
        if len(targets) > 2 and self.targets <= set(targets):
            return "All targets"
        return listing(targets, _MOST_TARGETS_NAMED)


_held: ContextVar[_Held | None] = ContextVar("held", default=None)


def warn(code: str, caveat: str, advice: str = "", key: str = "") -> None:
    """Give a caveat that bears on the conclusion. Reports print it, without the advice."""
    pass_on(Notice(code, caveat, "reader", advice, key))


def advise(code: str, text: str, key: str = "") -> None:
    """Tell the spec's author something that a report's reader does not need."""
    pass_on(Notice(code, text, "author", key=key))


def pass_on(notice: Notice) -> None:
    """Give a notice that was made or withheld elsewhere, under the present subjects."""
    subjects = _subjects.get()
    collectors = _collectors.get()
    notice = notice.about(*subjects)
    if subjects and (held := _held.get()):
        held.notices.append(notice)
        collectors = collectors[held.outer :]
    else:
        _listener.get().warning(str(notice))
    for collected in collectors:
        if notice not in collected:
            collected.append(notice)


def given(code: str) -> list[Notice]:
    """The notices with this code that the present command has given so far."""
    collectors = _collectors.get()
    innermost = collectors[-1] if collectors else []
    return [notice for notice in innermost if notice.code == code]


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
def collecting(into: list[Notice] | None = None) -> Iterator[list[Notice]]:
    """Gather the distinct notices raised inside."""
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
    """Hold back the notices about each target until the end, and then give them in groups."""
    held = _Held(outer=len(_collectors.get()))
    token = _held.set(held)
    try:
        yield
    finally:
        _held.reset(token)
        for notice in grouped(held.notices, held.naming):
            pass_on(notice)


@contextmanager
def withheld() -> Iterator[list[Notice]]:
    """Gather the notices raised inside, and keep them and any progress from everyone else."""
    with muted(), collecting() as notices:
        yield notices


@contextmanager
def about(subject: str, is_added: bool = False) -> Iterator[None]:
    """Put the name of a subject, if there is one, before each notice raised inside.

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
