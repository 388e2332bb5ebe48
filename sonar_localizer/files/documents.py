"""Load YAML and JSON as plain data, within limits.

PyYAML parses; the values are built here from its events. Its own builder follows YAML 1.1,
where `1e-2` is text and `1:30` is ninety, keeps the last of two equal keys in silence, and puts
no bound on nesting or on what aliases expand to.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError
from .text import MEBIBYTE, UNDECODED, read_text

MAX_BYTES = 4 * MEBIBYTE
MAX_DEPTH = 32
MAX_VALUES = 100_000
MAX_KEY = 256

DECIMAL = re.compile(r'[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?')
_INTEGER = re.compile(r'[-+]?[0-9]{1,18}')
_WORDS: dict[str, object] = {
    **dict.fromkeys(('', '~', 'null')),
    **dict.fromkeys(('true', 'yes', 'on'), True),
    **dict.fromkeys(('false', 'no', 'off'), False),
    **{word: float(word.replace('.', '')) for word in ('.inf', '+.inf', '-.inf', '.nan')},
}
_STANDARD = 'tag:yaml.org,2002:'
# launch writes tuples.
_PLAIN = ('str', 'int', 'float', 'bool', 'null', 'seq', 'map', 'python/tuple')
_TAGS = {None, '!', *(_STANDARD + tag for tag in _PLAIN)}
_PARSER = getattr(yaml, 'CSafeLoader', yaml.SafeLoader)


class RepeatedKey(str):
    """A key that its mapping already had. It equals no other, so the mapping keeps both."""

    fault: InputError
    """What to raise where the repetition matters."""
    __eq__, __ne__, __hash__ = object.__eq__, object.__ne__, object.__hash__


def read_document(path: Path, *, keep_repeats: bool = False) -> dict[str, object]:
    """Read a file of keys and values. Keys are always text.

    A key that is given twice is refused, or with `keep_repeats` becomes a `RepeatedKey`.
    """
    text = read_text(path, MAX_BYTES)
    if text.lstrip().startswith('{'):
        text = text.replace('\t', ' ')  # JSON may be indented with tabs; YAML may not.
    try:
        documents = list(_Builder(text, keep_repeats).documents())
    except yaml.YAMLError as error:
        raise InputError(_explain(error, text)) from None
    if len(documents) > 1:
        raise InputError("the file holds several documents; remove the '---' between them")
    if not documents:
        raise InputError('the file is empty')
    if not isinstance(documents[0], dict):
        raise InputError("expected lines of 'key: value', in YAML or JSON")
    return documents[0]


def without_comments(text: str) -> str:
    """Return YAML with its lines where they were, but no comment. Faulty YAML comes back whole."""
    try:
        tokens = [item for item in yaml.scan(text) if isinstance(item, yaml.ScalarToken)]
    except yaml.YAMLError:
        return text
    edges = [0, *(mark.index for item in tokens for mark in (item.start_mark, item.end_mark)), None]
    parts = [text[begin:end] for begin, end in pairwise(edges)]
    parts[::2] = [re.sub('#.*', '', between) for between in parts[::2]]
    return ''.join(parts)


def _explain(error: yaml.YAMLError, text: str) -> str:
    mark = getattr(error, 'problem_mark', None)
    if mark is None:
        return f'not valid YAML: {str(error).splitlines()[0]}'
    line = ''.join(text.split('\n')[mark.line : mark.line + 1])
    tabbed = line.lstrip(' ').startswith('\t')
    problem = 'indent with spaces, not tabs' if tabbed else getattr(error, 'problem', '')
    return f'line {mark.line + 1}: not valid YAML: {problem}'


class _Builder:
    """Builds values, counting an alias as all that it stands for."""

    def __init__(self, text: str, keep_repeats: bool) -> None:
        self._keep_repeats = keep_repeats
        self._events: Iterator[Any] = yaml.parse(text, Loader=_PARSER)
        self._anchors: dict[str, object] = {}
        self._values = 0

    def documents(self) -> Iterator[object]:
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (value := self._value(event, 0)) is not None:
                yield value

    def _value(self, event: Any, depth: int) -> object:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _fault(event, f'*{event.anchor} refers to no earlier value')
            self._count(event, depth, self._anchors[event.anchor])
            return self._anchors[event.anchor]
        self._count(event, depth)
        if event.tag not in _TAGS:
            raise _fault(event, f'the tag {event.tag.replace(_STANDARD, "!!")} is not plain data')
        if isinstance(event, yaml.MappingStartEvent):
            value: object = self._mapping(depth + 1)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._members()]
        else:
            value = _scalar(event)
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _members(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, depth: int) -> dict[str, object]:
        mapping: dict[str, object] = {}
        for key in self._members():
            if not isinstance(key, yaml.ScalarEvent) or len(key.value) > MAX_KEY:
                raise _fault(key, f'a key must be plain text of at most {MAX_KEY} characters')
            if (name := _text(key)) in mapping:
                name = RepeatedKey(name)
                name.fault = _fault(key, f'{key.value[:60]!r} is given twice')
                if not self._keep_repeats or key.value == '<<':
                    raise name.fault
            mapping[name] = self._value(next(self._events), depth)
        merged = mapping.pop('<<', [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise _fault(key, "'<<' takes keys and values")
            for name, value in defaults.items():
                mapping.setdefault(name, value)
        return mapping

    def _count(self, event: Any, depth: int, value: object = None) -> None:
        self._values += 1
        if self._values > MAX_VALUES:
            raise _fault(event, f'more than the limit of {MAX_VALUES} values')
        if depth > MAX_DEPTH:
            raise _fault(event, f'nested deeper than the limit of {MAX_DEPTH} levels')
        if isinstance(value, dict | list):
            for member in value.values() if isinstance(value, dict) else value:
                self._count(event, depth + 1, member)


def _scalar(event: Any) -> object:
    text = _text(event)
    if event.tag == _STANDARD + 'str' or (event.style and event.tag in (None, '!')):
        return text
    if _INTEGER.fullmatch(text):
        # ROS reads 010 as eight in a parameter and as ten in a map, so the caller decides.
        return text if re.match(r'[-+]?0[0-9]', text) else int(text)
    return float(text) if DECIMAL.fullmatch(text) else _WORDS.get(text.lower(), text)


def _text(event: Any) -> str:
    if UNDECODED in event.value:
        raise _fault(event, 'the text is in an unknown encoding; save the file as UTF-8')
    return str(event.value)


def _fault(event: Any, problem: str) -> InputError:
    return InputError(f'line {event.start_mark.line + 1}: {problem}')
