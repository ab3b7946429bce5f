"""YAML text to plain data, remembering the line and column of each key.

Plain scalars become numbers only when nothing is lost, so `007`, `1.10` and `no` reach the models
as text and each field reads them as it needs.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from sampler.errors import Fault, InputError, argument
from sampler.messages import advise
from sampler.notices import Notice
from sampler.spec import limits
from sampler.text import GUESSED_ENCODINGS, encoding_of

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_NUMBER = re.compile(r"-?[0-9]{1,18}(\.[0-9]{1,18})?")
_CORE_TAG = re.compile(r"tag:yaml.org,2002:(str|int|float|bool|null|map|seq|merge|timestamp|value)")
_NOT_A_CHARACTER = re.compile("[\x00\ud800-\udfff]")
_BACKSLASH_IN_DOUBLE_QUOTES = re.compile(r'"[^"]*\\')
# An indentation, or the gap after a colon, where a no-break space may stand for a plain one.
_SPACES_THAT_YAML_READS = re.compile("(?m)^[ \xa0]+|(?<=:)\xa0")
_DOS_END_OF_FILE = "\x1a"

LineAndColumn = tuple[int, int]  # both count from 1


def named_override(override: str) -> str:
    """An override as messages quote it: after `--set`, or after the name of the Python argument."""
    return argument("set", override, in_python="overrides")


@dataclass
class SpecOrigin:
    """Where a spec came from, and the line and column of each dotted key in it.

    A spec that came from a dict has no `name`. `notices` are those raised in reading it, and
    `blocks` its keys as written, before the overrides.
    """

    path: Path
    name: str
    places: dict[str, LineAndColumn] = field(default_factory=dict)
    overrides: tuple[str, ...] = ()
    notices: list[Notice] = field(default_factory=list)
    blocks: dict[str, Any] = field(default_factory=dict)

    def place(self, key: str) -> LineAndColumn:
        """The line and column of a key, or else of its nearest parent."""
        while key and key not in self.places:
            key = key.rpartition(".")[0]
        return self.places.get(key, (1, 1))

    def locate(self, fault: Fault) -> Fault:
        """The fault with its file and line, or its `--set` option, in front."""
        if not fault.key:
            return fault
        for override in reversed(self.overrides):
            changed_key = override.partition("=")[0].strip()
            if fault.key == changed_key or fault.key.startswith(f"{changed_key}."):
                return Fault(f"{named_override(override)}: {fault}")
        if not self.name:
            return fault
        line, column = self.place(fault.key)
        return Fault(f"{self.name}:{line}:{column}: {fault}")


class _Composer(yaml.SafeLoader):
    """Refuses deep nesting before PyYAML's recursion can overflow the stack."""

    depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        if self.depth > limits.SPEC_DEPTH:
            raise _too_deep(self.peek_event().start_mark)
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node


class _Refusal(yaml.MarkedYAMLError):
    """Well-formed YAML that a spec may not hold."""

    def __init__(self, problem: str, mark: Any) -> None:
        super().__init__(problem=problem, problem_mark=mark)


def _too_deep(mark: Any) -> _Refusal:
    return _Refusal(f"nested deeper than the limit of {limits.SPEC_DEPTH} levels; flatten it", mark)


class Document:
    """The data of one YAML text, with the places of its keys and any that are repeated."""

    def __init__(self, text: str, name: str) -> None:
        self.places: dict[str, LineAndColumn] = {}
        self.faults: list[Fault] = []
        self._nodes_read = 0
        try:
            root = yaml.compose(text, _Composer)
            self.data = None if root is None else self._value(root, ())
        except (yaml.YAMLError, ValueError, OverflowError) as error:
            raise InputError(f"{name}:{_explain(error, text)}") from None

    def _value(self, node: yaml.Node, path: tuple[str, ...]) -> Any:
        """A node as plain data. `path` holds the keys that lead to it."""
        self._nodes_read += 1
        if self._nodes_read > limits.SPEC_NODES:
            problem = f"expands past the limit of {limits.SPEC_NODES:,} values; use fewer aliases"
            raise _Refusal(problem, node.start_mark)
        if len(path) > limits.SPEC_DEPTH:
            raise _too_deep(node.start_mark)
        if not _CORE_TAG.fullmatch(node.tag):
            raise _Refusal("a spec is plain data; remove the tag, or quote it", node.start_mark)
        if isinstance(node, yaml.ScalarNode):
            return _scalar(node)
        if isinstance(node, yaml.SequenceNode):
            return self._sequence(node, path)
        return self._mapping(node, path)

    def _remember_place(self, path: tuple[str, ...], node: yaml.Node) -> None:
        self.places[".".join(path)] = (node.start_mark.line + 1, node.start_mark.column + 1)

    def _sequence(self, node: yaml.Node, path: tuple[str, ...]) -> list[Any]:
        items = []
        for index, item_node in enumerate(node.value):
            item_path = (*path, str(index))
            self._remember_place(item_path, item_node)
            items.append(self._value(item_node, item_path))
        return items

    def _mapping(self, node: yaml.Node, path: tuple[str, ...]) -> dict[str, Any]:
        """A mapping as a dict. Its own keys override those that YAML's `<<` merges into it."""
        inherited: dict[str, Any] = {}
        written: dict[str, Any] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise _Refusal("a key must be a plain name", key_node.start_mark)
            key = _scalar_text(key_node).strip()
            key_path = (*path, key)
            if key_node.tag.endswith(":merge"):
                for block in _blocks_to_merge(self._value(value_node, key_path), key_node):
                    inherited = block | inherited  # the earlier block wins
                continue
            if key in written:
                dotted = ".".join(key_path)
                line, _ = self.places[dotted]
                self.faults.append(Fault(f"repeats the key on line {line}; keep one", dotted))
            self._remember_place(key_path, key_node)
            written[key] = self._value(value_node, key_path)
        return inherited | written


def _blocks_to_merge(value: Any, key_node: yaml.Node) -> list[dict[str, Any]]:
    """The mappings that YAML's `<<` merges in, of which there may be one or a list."""
    blocks = value if isinstance(value, list) else [value]
    if not all(isinstance(block, dict) for block in blocks):
        raise _Refusal('"<<" must point at a block of keys', key_node.start_mark)
    return blocks


def _scalar_text(node: yaml.ScalarNode) -> str:
    if _NOT_A_CHARACTER.search(node.value):
        raise _Refusal("this backslash escape is not a character; use / in paths", node.start_mark)
    return str(node.value)


def _scalar(node: yaml.ScalarNode) -> Any:
    text = _scalar_text(node)
    if node.style:  # in quotes, or after | or >
        return text
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _NUMBER.fullmatch(text):
        number = float(text) if "." in text else int(text)
        return number if str(number) == text else text
    return text


def _explain(error: Exception, text: str) -> str:
    """`line:column: what and how to mend it`, judged from the text at that place."""
    if isinstance(error, yaml.reader.ReaderError):
        line_number = text.count("\n", 0, error.position) + 1
        return f"{line_number}:1: holds a control character; save the spec as plain UTF-8 text"
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        return "1:1: holds a backslash escape that is not a character; use / in paths"
    problem = getattr(error, "problem", "")
    lines = text.splitlines()
    line = lines[mark.line] if mark.line < len(lines) else ""
    if isinstance(error, _Refusal):
        advice = problem
    elif "\t" in line:
        advice = "YAML does not allow tabs here; use spaces"
    elif _BACKSLASH_IN_DOUBLE_QUOTES.search(line):
        advice = "a backslash inside double quotes is an escape; use / or single quotes"
    else:
        opening = getattr(error, "context_mark", None)  # of the block or bracket being read
        since = f" from line {opening.line + 1} on" if opening and opening.line < mark.line else ""
        advice = (
            f"not valid YAML ({problem}); check the indentation and brackets{since}, "
            'and put quotes round text that holds ": " or starts with a symbol'
        )
    return f"{mark.line + 1}:{mark.column + 1}: {advice}"


def read_text(path: Path, name: str) -> str:
    """A spec file's text, decoded and with its spaces tidied. Messages call the file `name`."""
    text = _decode(_read_bytes(path, name), name).rstrip(_DOS_END_OF_FILE)
    # Web pages and word processors indent with no-break spaces; editors leave trailing tabs.
    text = _SPACES_THAT_YAML_READS.sub(lambda spaces: " " * len(spaces[0]), text)
    return "\n".join(line.rstrip(" \t") for line in re.split("\r\n|\r|\n", text))


def _read_bytes(path: Path, name: str) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(limits.SPEC_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{name}: no such spec; `sampler init DIR` writes a starter") from None
    except OSError as error:
        reason = "it is a folder" if path.is_dir() else error.strerror
        raise InputError(f"{name}: cannot be read ({reason}); name a .yaml spec") from None
    if len(raw) > limits.SPEC_BYTES:
        raise InputError(f"{name}: over the limit of {limits.SPEC_BYTES:,} bytes; is it a spec?")
    return raw


def _decode(raw: bytes, name: str) -> str:
    encoding = encoding_of(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeError:
        raise InputError(f"{name}:1:1: is not text; save the spec as UTF-8") from None
    if encoding in GUESSED_ENCODINGS:
        guess = GUESSED_ENCODINGS[encoding]
        advice = f"{name} is not UTF-8, and is read as {guess}; save it as UTF-8."
        advise("spec-encoding-guessed", advice)
    return text
