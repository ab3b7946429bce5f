"""Warnings and a progress bar, on standard error."""

from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

from sampler.messages import Listener
from sampler.text import printable


class Terminal(Listener):
    """Says each thing once. The bar appears only on a real terminal."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, soft_wrap=True)
        parts = (
            TextColumn("{task.description}"),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
        )
        self._bar = Progress(*parts, console=self._console, transient=True, redirect_stdout=False)
        self._label = ""
        self._said: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._label:
            self._bar.stop()

    def _say(self, text: Text) -> None:
        if text.plain not in self._said:
            self._said.add(text.plain)
            self._console.print(text)

    def warning(self, text: str) -> None:
        self._say(Text.assemble(("warning: ", "yellow"), printable(text)))

    def note(self, text: str) -> None:
        self._say(Text(printable(text)))

    def progress(self, label: str, done: int, total: int | None) -> None:
        if not self._console.is_terminal:
            return
        if label != self._label:
            for task in self._bar.task_ids:
                self._bar.remove_task(task)
            self._bar.add_task(label, total=total)
            self._bar.start()
            self._label = label
        self._bar.update(self._bar.task_ids[0], completed=done, total=total)
