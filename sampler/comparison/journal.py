"""The finished runs of a comparison, kept so that an interrupted one can resume."""

import json
from contextlib import suppress
from pathlib import Path

from sampler.comparison.runner import Outcome
from sampler.files.staging import write_failure


class Journal:
    """A file with a line for each finished job. Without a `folder`, nothing is kept."""

    def __init__(self, folder: Path | None, keys: list[str]) -> None:
        self._path = folder / ".finished-runs.jsonl" if folder else None
        self._keys = keys

    def read(self) -> dict[int, Outcome]:
        """The outcomes already known, by the numbers of their jobs.

        A folder that cannot be written to is reported here, before any work is done.
        """
        if self._path is None:
            return {}
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._path.touch()
            lines = self._path.read_bytes().splitlines()
        except OSError as error:
            raise write_failure(error, self._path.parent) from None
        by_key = {}
        for line in lines:
            with suppress(ValueError, TypeError):  # the line that an interruption cut short
                key, outcome = json.loads(line)
                if "notices" in outcome:  # an earlier release's run lacks them, and is repeated
                    by_key[key] = outcome
        return {number: by_key[key] for number, key in enumerate(self._keys) if key in by_key}

    def add(self, number: int, outcome: Outcome) -> None:
        """Keep the outcome of the job with this number."""
        if self._path is None:
            return
        try:
            with self._path.open("a", encoding="utf-8") as file:
                # The newline comes first, to close any line that was cut short.
                file.write("\n" + json.dumps([self._keys[number], outcome]))
        except OSError as error:
            raise write_failure(error, self._path.parent) from None
