"""Which of a file's columns hold the form's own fields, and which the protocol's questions."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Literal

from sampler.field.codes import loose_key, marked_code
from sampler.field.form import OWN_HEADINGS, Question
from sampler.field.labels import as_label, as_typed
from sampler.messages import advise
from sampler.text import fold, listing

# How a file names questions and choices: as a form stores them, as it shows them, or as typed.
Spelling = Literal["codes", "labels", "names"]

_OWN_KEYS = {key for keys in OWN_HEADINGS.values() for key in keys}
_SIGNS_OF_A_SERVER = {"KEY", "meta-instanceID", "instanceID", "_uuid", "kit_link", "kit_offset"}
_ACCURACY = re.compile(r"(?:gps|horizontal)?[ _]?accuracy(?:[ _]*[(\[](.+)[)\]]|[ _](m|cm|ft))?")


def is_a_forms_header(headings: Iterable[str]) -> bool:
    """Whether a table with these headings has visits."""
    keys = set(map(loose_key, headings))
    return "status" in keys and bool(keys & set(OWN_HEADINGS["site"]))


def spelling_of(header: Sequence[str], questions: Sequence[Question]) -> Spelling:
    """How a table names questions. A server exports codes or labels, in headings and cells."""
    names = {name for q in questions for name in (q.observation.name, q.label, q.code)}
    others = set(header) - names
    if others & _SIGNS_OF_A_SERVER:
        return "codes" if "site_id" in header else "labels"
    return "codes" if others & {question.former_code for question in questions} else "names"


class Headings:
    """The meaning of a file's columns. No column has two meanings.

    `asked` has the columns of each question, by its name. An export of several versions of a form
    may have more than one. `accuracy_unit` is the unit that the accuracy's heading states, or "m".
    """

    def __init__(
        self, header: Sequence[str], questions: Sequence[Question], spelling: Spelling, name: str
    ) -> None:
        self.questions = questions
        self.spelling = spelling
        self.asked: dict[str, list[int]] = {}
        self.accuracy_unit = "m"
        self._free = dict(enumerate(header))
        self._own: dict[str, int] = {}
        self._match_exactly()
        self._match_own_fields()
        self._match(lambda question: {fold(question.label)}, lambda text: fold(as_typed(text)))
        self._match(lambda question: {question.former_code})
        self._match_loosely(name)

    def own_fields(self, cells: Sequence[str]) -> dict[str, str]:
        """The text of each of the form's own fields in one row."""
        texts = {key: cells[column] for key, column in self._own.items()}
        return {
            thing: next((texts[key] for key in keys if texts.get(key)), "")
            for thing, keys in OWN_HEADINGS.items()
        }

    def answer(self, question: Question, cells: Sequence[str]) -> str:
        """The text that one row has for a question."""
        columns = self.asked.get(question.observation.name, [])
        return next((cells[column] for column in columns if cells[column]), "")

    def _match_exactly(self) -> None:
        def codes(question: Question) -> set[str]:
            former = [question.former_code] if self.spelling == "codes" else []
            return {question.code, marked_code(question.observation.name), *former}

        if self.spelling == "labels":
            self._match(lambda question: {as_label(question.label)})
            return
        self._match(codes)
        if self.spelling == "names":
            self._match(lambda question: {question.label})

    def _match(
        self, spellings: Callable[[Question], set[str]], simplify: Callable[[str], str] = str
    ) -> None:
        """Give each unmatched question the columns that have one of its spellings.

        Of equal headings a question takes the last, since the form's own fields come first.
        """
        for question in self._unmatched():
            wanted = spellings(question)
            found = {text: at for at, text in self._free.items() if simplify(text) in wanted}
            for column in found.values():
                if not self._is_indispensable(column):
                    self._take(question, column)

    def _is_indispensable(self, column: int) -> bool:
        rest = [text for at, text in self._free.items() if at != column]
        return is_a_forms_header(self._free.values()) and not is_a_forms_header(rest)

    def _match_own_fields(self) -> None:
        """Find the form's own fields. Of lookalikes, such as Kobo's `_status`, the first wins."""
        for column, heading in list(self._free.items()):
            accuracy = _ACCURACY.fullmatch(fold(heading))
            key = "accuracy" if accuracy else loose_key(heading)
            if accuracy and key not in self._own:
                self.accuracy_unit = accuracy[1] or accuracy[2] or "m"
            if key in _OWN_KEYS:
                self._own.setdefault(key, column)
                del self._free[column]

    def _match_loosely(self, name: str) -> None:
        """Match the remaining columns ignoring punctuation, where just one question then fits."""
        for column, heading in list(self._free.items()):
            key = loose_key(heading)
            fitting = [
                question
                for question in self._unmatched()
                if key and key in map(loose_key, (question.label, question.former_code))
            ]
            if len(fitting) == 1:
                self._take(fitting[0], column)
            elif fitting:
                labels = listing(f'"{question.label}"' for question in fitting)
                advise(
                    "ambiguous-form-column",
                    f'{name}: the column "{heading}" is left out, because it could be any of '
                    f"{labels}. Give it one of these headings, and import the file again.",
                )

    def _unmatched(self) -> list[Question]:
        return [q for q in self.questions if q.observation.name not in self.asked]

    def _take(self, question: Question, column: int) -> None:
        self.asked.setdefault(question.observation.name, []).append(column)
        del self._free[column]
