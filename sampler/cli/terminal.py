"""Warnings and progress, on standard error."""

import sys
import threading
import time
from functools import cached_property
from typing import Any, Self

from sampler.messages import Listener
from sampler.text import printable

_SECONDS_BETWEEN_LINES = 5


class Terminal(Listener):
    """Prints each message once. Progress is a bar on a real terminal, or else occasional lines.

    rich is imported only when there is something to show.
    """

    def __init__(self) -> None:
        # Asked once: while the bar shows, rich stands in for stderr, and older versions say no.
        self._is_a_terminal = sys.stderr.isatty()
        self._said: set[str] = set()
        self.warnings: list[str] = []
        self._bar: Any = None
        self._label = ""
        self._share_done: float | None = None
        self._started = time.monotonic()
        self._finished = threading.Event()

    def __enter__(self) -> Self:
        if not self._is_a_terminal:
            threading.Thread(target=self._write_progress_lines, daemon=True).start()
        return self

    def __exit__(self, *error: object) -> None:
        self._finished.set()
        if self._bar is not None:
            self._bar.stop()

    @cached_property
    def _console(self) -> Any:
        from rich.console import Console

        return Console(stderr=True, soft_wrap=True)

    def _say(self, text: str, prefix: str = "") -> None:
        from rich.text import Text

        if text not in self._said:
            self._said.add(text)
            self._console.print(Text.assemble((prefix, "yellow"), printable(text)))

    def warning(self, text: str) -> None:
        """Print the text after a yellow "warning:", unless it has been printed already."""
        if text not in self._said:
            self.warnings.append(text)
        self._say(text, prefix="warning: ")

    def note(self, text: str) -> None:
        """Print the text as it is, unless it has been printed already."""
        self._say(text)

    def progress(self, label: str, done: int, total: int | None) -> None:
        """Move the bar, if there can be one, and keep the state for the next progress line."""
        if self._is_a_terminal:
            self._show_bar(label, done, total)
        self._label = label
        self._share_done = done / total if total else None

    def _show_bar(self, label: str, done: int, total: int | None) -> None:
        if self._bar is None:
            self._bar = self._new_bar()
            self._bar.start()
        if label != self._label:
            for task in self._bar.task_ids:
                self._bar.remove_task(task)
            self._bar.add_task(label, total=total)
        self._bar.update(self._bar.task_ids[0], completed=done, total=total)

    def _new_bar(self) -> Any:
        from rich import progress

        return progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=self._console,
            transient=True,
            redirect_stdout=False,
        )

    def _write_progress_lines(self) -> None:
        """Print progress every few seconds, for a log file or a console that cannot draw a bar."""
        last_line = ""
        while not self._finished.wait(_SECONDS_BETWEEN_LINES):
            line = printable(self._label)
            if self._share_done is not None:
                line += f": {self._share_done:.0%}"
            if line and line != last_line:
                seconds = time.monotonic() - self._started
                print(f"[{seconds:.0f} s] {line}", file=sys.stderr, flush=True)
            last_line = line
