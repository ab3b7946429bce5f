"""A warning as a record, and how repeated warnings are grouped."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

from sampler.text import listing

Audience = Literal["reader", "author"]
# Names the subjects of a group as one, such as 'Fields "North", "South"'.
Naming = Callable[[list[str]], str]

_MOST_CASES_IN_FULL = 5
_MOST_SUBJECTS_NAMED = 30


@dataclass(frozen=True)
class Notice:
    """Something that was dropped, guessed or doubted.

    `code` names the kind of notice, and stays the same when its wording changes. If the `audience`
    is the reader, `text` is a caveat that reports print, and so it names no spec key. Notices for
    the spec's author, and any `advice`, go only to the terminal and the JSON files. `key` is the
    spec key that the advice is about. `subject` is what the notice concerns, from the general to
    the particular, such as a target and then a time. A notice that stands for a group keeps the
    group's notices as its `cases`.
    """

    code: str
    text: str
    audience: Audience = "reader"
    advice: str = ""
    key: str = ""
    subject: tuple[str, ...] = ()
    cases: tuple["Notice", ...] = ()

    @property
    def caveat(self) -> str:
        """The subject and the text, as a report prints them."""
        return f"{', '.join(self.subject)}: {self.text}" if self.subject else self.text

    def __str__(self) -> str:
        """The whole notice for the author, with its key if the wording does not name that."""
        whole = f"{self.caveat} {self.advice}" if self.advice else self.caveat
        last_part_of_key = self.key.rpartition(".")[2]
        return whole if last_part_of_key in whole else f"{whole} See `{self.key}`."

    def about(self, *subject: str) -> Self:
        """A copy with these subjects before its own."""
        cases = tuple(case.about(*subject) for case in self.cases)
        return replace(self, subject=(*subject, *self.subject), cases=cases)

    def ungrouped(self) -> tuple["Notice", ...]:
        """The notices that it stands for, which may be itself alone."""
        return self.cases or (self,)

    def record(self) -> dict[str, Any]:
        """The notice as JSON data."""
        return {
            "code": self.code,
            "subject": list(self.subject),
            "audience": self.audience,
            "text": self.text,
            "advice": self.advice,
            "key": self.key,
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        """The inverse of `record`."""
        return replace(cls(**record), subject=tuple(record["subject"]))


def as_warnings(notices: Iterable[Notice]) -> list[str]:
    """The public `warnings`: each notice as the terminal shows it."""
    return list(dict.fromkeys(map(str, notices)))


def notices_record(notices: Sequence[Notice]) -> dict[str, Any]:
    """The keys `warnings` and `notices` of a JSON file. The second has every case of a group."""
    cases = [case.record() for notice in notices for case in notice.ungrouped()]
    return {"warnings": as_warnings(notices), "notices": cases}


def caveats(notices: Iterable[Notice]) -> list[str]:
    """What a report prints: a paragraph for each code, with a line for each of its caveats."""
    for_readers = [notice for notice in notices if notice.audience == "reader"]
    return [
        "\n".join(dict.fromkeys(notice.caveat for notice in own))
        for own in _by_code(for_readers).values()
    ]


def grouped(notices: Iterable[Notice], naming: Naming) -> list[Notice]:
    """The notices with their repeats merged. Each must have a subject.

    Notices that differ only in their first subject become one. If a code still has many, which
    differ in their figures, the first is given in full and the other subjects are only named.
    """
    groups = []
    for same_code in _by_code(dict.fromkeys(notices)).values():
        by_wording: dict[Notice, list[Notice]] = {}
        for notice in same_code:
            wording = replace(notice, subject=notice.subject[1:], cases=())
            by_wording.setdefault(wording, []).append(notice)
        first, *others = by_wording.values()
        if min(len(by_wording), len(_first_subjects(same_code))) > _MOST_CASES_IN_FULL:
            groups.append(_summarised(first, others, naming))
        else:
            groups += [_merged(alike, naming) for alike in by_wording.values()]
    return groups


def _by_code(notices: Iterable[Notice]) -> dict[str, list[Notice]]:
    by_code: dict[str, list[Notice]] = {}
    for notice in notices:
        by_code.setdefault(notice.code, []).append(notice)
    return by_code


def _first_subjects(notices: Iterable[Notice]) -> list[str]:
    return list(dict.fromkeys(notice.subject[0] for notice in notices))


def _cases(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    return tuple(case for notice in notices for case in notice.ungrouped())


def _merged(alike: list[Notice], naming: Naming) -> Notice:
    """One notice for several that have the same wording."""
    subject = (naming(_first_subjects(alike)), *alike[0].subject[1:])
    return replace(alike[0], subject=subject, cases=_cases(alike))


def _summarised(first: list[Notice], others: list[list[Notice]], naming: Naming) -> Notice:
    """The first wording in full, followed by the subjects of the others."""
    example = _merged(first, naming)
    rest = [notice for alike in others for notice in alike]
    names = listing(_first_subjects(rest), _MOST_SUBJECTS_NAMED)
    text = f"{example.text} The same applies, with other details, to {names}."
    return replace(example, text=text, cases=example.cases + _cases(rest))
