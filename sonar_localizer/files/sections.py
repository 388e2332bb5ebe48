"""The sections of a ROS 2 parameter file, and which nodes each is for."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from .documents import RepeatedKey, read_document
from .text import as_path, naming
from .values import shown

NODE = 'sonar_localizer'
SECTION_KEY = 'ros__parameters'
_LISTED = 8

Names = tuple[str, ...]
"""A namespace or a node's full name, split at its slashes."""


class Section(NamedTuple):
    """What stands under one `ros__parameters` key."""

    pattern: Names
    """The keys above it. `*` stands for one part of a name, and `**` for any number."""
    entries: object

    @property
    def node(self) -> str:
        """The last of those keys, which names the node; empty if there is none."""
        return self.pattern[-1] if self.pattern else ''

    def is_for(self, name: Names) -> bool:
        """Tell whether ROS gives this section to the node of this full name."""
        reached = {0}
        for part in self.pattern:
            if part == '**':
                reached = set(range(min(reached, default=len(name) + 1), len(name) + 1))
            else:
                reached = {i + 1 for i in reached if i < len(name) and part in ('*', name[i])}
        return len(name) in reached

    def values(self, *, strict: bool = True) -> dict[str, object]:
        """Return the values by dotted name. Unless `strict`, the last of two equal names wins."""
        return flattened(self.entries, '', strict)


def read_parameters(
    path: str | Path, node: str = NODE, namespace: str | None = None
) -> dict[str, object]:
    """Gather a node's parameters under dotted names, as ROS does. Other sections are passed over.

    Without a `namespace`, the node is in the one that the file puts it in.
    """
    with naming(path):
        sections = read_sections(path)
        place = implied_namespace(sections, node) if namespace is None else split_name(namespace)
        ours = [section for section in sections if section.is_for((*place, node))]
        if not ours:
            raise no_section_error(sections, (*place, node))
        return values_of(ours)


def values_of(sections: Iterable[Section], *, strict: bool = True) -> dict[str, object]:
    """Return the values of several sections. As in ROS, the later one wins."""
    return {key: item for part in sections for key, item in part.values(strict=strict).items()}


def read_sections(path: str | Path) -> list[Section]:
    """List a file's sections in order. As in ROS, a node may have several."""
    return list(_sections(read_document(as_path(path), keep_repeats=True), ()))


def implied_namespace(sections: list[Section], *nodes: str) -> Names:
    """Find the namespace that the file means: the root if it says so, or the only one it names."""
    patterns = [section.pattern for section in sections]
    places: list[Names] = []
    for endings in [*({node} for node in nodes), {'*', '**'}]:
        if any((node,) in patterns for node in endings.intersection(nodes)):
            break
        if places := _places([item for item in patterns if endings.intersection(item[-1:])]):
            break
    if len(places) > 1:
        raise InputError(
            f'there are parameters for several namespaces ({list_names(places)}); keep one'
        )
    return places[0] if places else ()


def no_section_error(sections: list[Section], name: Names) -> InputError:
    """Say that a file has nothing for this node, and what it has."""
    found = list_names([section.pattern for section in sections])
    return InputError(
        f"no parameters for {list_names([name])}: they belong under '{name[-1]}:' "
        f"and then '{SECTION_KEY}:'" + (f'; the file has {found}' if found else '')
    )


def split_name(name: str) -> Names:
    """Split a namespace or a node's name at its slashes."""
    return tuple(part for part in name.split('/') if part)


def list_names(names: list[Names]) -> str:
    """Spell out the first few names for a message."""
    return ', '.join('/' + '/'.join(name)[:100] for name in list(dict.fromkeys(names))[:_LISTED])


def _sections(entries: dict[str, object], above: Names) -> Iterator[Section]:
    for key, value in entries.items():
        if str(key) == SECTION_KEY:
            yield Section(above, value)
        elif re.fullmatch(r'ros[-_ ]*param(eter)?s?', key, re.IGNORECASE):
            raise InputError(f'unknown key {shown(str(key))}; did you mean {SECTION_KEY!r}?')
        elif isinstance(value, dict):
            yield from _sections(value, above + split_name(str(key)))
        elif value is not None:
            raise InputError(
                f"{shown(str(key))} must be indented under a node's name, such as '{NODE}:', "
                f"and then '{SECTION_KEY}:'"
            )


def _places(patterns: list[Names]) -> list[Names]:
    """List the namespaces in these patterns. One of wildcards counts only if it is alone."""
    places = {tuple(part for part in pattern[:-1] if part != '**') for pattern in patterns} - {()}
    return sorted({place for place in places if '*' not in place} or places)


def flattened(entries: object, prefix: str = '', strict: bool = True) -> dict[str, object]:
    """Return nested names and values by dotted name."""
    if not isinstance(entries, dict | None):
        raise InputError(f'{SECTION_KEY} is {shown(entries)}; it must hold names and values')
    flat: dict[str, object] = {}
    for key, value in (entries or {}).items():
        name = prefix + str(key)
        if value is None:
            raise InputError(f"{name[:100]} has no value; write '' for empty text")
        leaves = flattened(value, f'{name}.', strict) if isinstance(value, dict) else {name: value}
        if strict and (twice := leaves.keys() & flat.keys()):
            if isinstance(key, RepeatedKey):
                raise key.fault
            raise InputError(f'{min(twice)[:100]} is given twice')
        flat.update(leaves)
    return flat
