"""ROS 2 parameter files, read as ROS reads them for one node."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import yaml

from ..errors import InputError
from .documents import read_document
from .outputs import output_file
from .text import as_path, naming
from .values import shown

NODE = 'sonar_localizer'
_SECTION = 'ros__parameters'

Names = tuple[str, ...]


def read_parameters(
    path: str | Path, node: str = NODE, namespace: str | None = None
) -> dict[str, object]:
    """Gather a node's parameters under dotted names. Other nodes' sections are passed over.

    Without a `namespace`, the node is in the one that the file puts it in.
    """
    with naming(path):
        sections = list(_sections(read_document(as_path(path)), ()))
        patterns = [pattern for pattern, _ in sections]
        place = _namespace(patterns, node) if namespace is None else _split(namespace)
        ours = [entries for pattern, entries in sections if _matches(pattern, (*place, node))]
        if not ours:
            found = ', '.join(_join(pattern) for pattern in patterns[:8])
            raise InputError(
                f"no parameters for {_join((*place, node))}: they belong under '{node}:' "
                f"and then '{_SECTION}:'" + (f'; the file has {found}' if found else '')
            )
        return {name: value for entries in ours for name, value in _flatten(entries).items()}


def format_parameters(parameters: Mapping[str, object], node: str = NODE) -> str:
    """Give the text of a parameter file. numpy's values and tuples become plain ones."""
    plain = {name: np.asarray(value).tolist() for name, value in parameters.items()}
    document = {node: {_SECTION: plain}}
    return yaml.dump(document, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100)


def write_parameters(path: str | Path, parameters: Mapping[str, object], node: str = NODE) -> None:
    """Write a parameter file, whole or not at all."""
    with output_file(path) as stream:
        stream.write(format_parameters(parameters, node).encode())


class _Dumper(yaml.SafeDumper):
    """Keeps a list on one line, and quotes what ROS, unlike PyYAML, takes for a number or flag."""

    def represent_list(self, data: object) -> yaml.SequenceNode:
        return self.represent_sequence('tag:yaml.org,2002:seq', data, flow_style=True)  # type: ignore[arg-type]

    def represent_str(self, data: str) -> yaml.ScalarNode:
        risky = re.fullmatch(r'[-+.\d].*|y|n|nan|inf|infinity', data, re.IGNORECASE)
        return self.represent_scalar('tag:yaml.org,2002:str', data, style="'" if risky else None)


_Dumper.add_representer(list, _Dumper.represent_list)
_Dumper.add_representer(str, _Dumper.represent_str)


def _sections(entries: dict[str, object], above: Names) -> Iterator[tuple[Names, object]]:
    """Yield each section with the name or pattern of the nodes that it is for."""
    for key, value in entries.items():
        if key == _SECTION:
            yield above, value
        elif re.fullmatch(r'ros[-_ ]*param(eter)?s?', key, re.IGNORECASE):
            raise InputError(f'unknown key {shown(key)}; did you mean {_SECTION!r}?')
        elif isinstance(value, dict):
            yield from _sections(value, above + _split(key))
        elif value is not None:
            raise InputError(
                f"{shown(key)} must be indented under a node's name, such as '{NODE}:', "
                f"and then '{_SECTION}:'"
            )


def _namespace(patterns: list[Names], node: str) -> Names:
    """Find the namespace that the file means: the root if it says so, or the only one it names."""
    if (node,) in patterns:
        return ()
    named = [pattern for pattern in patterns if pattern[-1:] == (node,)]
    wild = [pattern for pattern in patterns if pattern[-1:] in (('*',), ('**',))]
    places = _places(named) or _places(wild)
    if len(places) > 1:
        listed = ', '.join(_join(place) for place in places[:8])
        raise InputError(f'there are parameters for several namespaces ({listed}); keep one')
    return places[0] if places else ()


def _places(patterns: list[Names]) -> list[Names]:
    """List the namespaces in these patterns. One of wildcards counts only if it is alone."""
    places = {tuple(part for part in pattern[:-1] if part != '**') for pattern in patterns} - {()}
    return sorted({place for place in places if '*' not in place} or places)


def _matches(pattern: Names, name: Names) -> bool:
    """`*` stands for one part of a name, and `**` for any number."""
    reached = {0}
    for part in pattern:
        if part == '**':
            reached = set(range(min(reached, default=len(name) + 1), len(name) + 1))
        else:
            reached = {i + 1 for i in reached if i < len(name) and part in ('*', name[i])}
    return len(name) in reached


def _flatten(entries: object, prefix: str = '') -> dict[str, object]:
    if not isinstance(entries, dict | None):
        raise InputError(f'{_SECTION} is {shown(entries)}; it must hold names and values')
    flat: dict[str, object] = {}
    for key, value in (entries or {}).items():
        name = prefix + key
        if value is None:
            raise InputError(f"{name[:100]} has no value; write '' for empty text")
        leaves = _flatten(value, f'{name}.') if isinstance(value, dict) else {name: value}
        if twice := leaves.keys() & flat.keys():
            raise InputError(f'{min(twice)[:100]} is given twice')
        flat.update(leaves)
    return flat


def _split(name: str) -> Names:
    return tuple(part for part in name.split('/') if part)


def _join(names: Names) -> str:
    return '/' + '/'.join(names)[:100]
