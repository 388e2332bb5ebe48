"""Write a ROS 2 parameter file that ROS reads back."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import yaml

from ..errors import printable
from .outputs import output_file
from .sections import NODE, SECTION_KEY

__all__ = ['NODE', 'format_parameters', 'write_parameters']

_WIDTH = 100
_INDENT = ' ' * 4


def format_parameters(
    parameters: Mapping[str, object],
    node: str = NODE,
    *,
    comments: Mapping[str, str] | None = None,
    header: str = '',
) -> str:
    """Give the text of a parameter file. numpy's values and tuples become plain ones.

    `header` opens the file as a comment, and each of `comments` stands above the parameter of its
    name. Long lines are wrapped. A comment that begins with a line break gets a blank line first.
    """
    lines = [*_comment(header, ''), _dump({node: {}}).removesuffix(' {}')]
    lines.append(f'  {SECTION_KEY}:' + ('' if parameters else ' {}'))
    for name, value in parameters.items():
        comment = (comments or {}).get(name, '')
        lines += [''] * comment.startswith('\n') + _comment(comment.lstrip('\n'), _INDENT)
        entry = _dump({name: np.asarray(value).tolist()})
        lines += [_INDENT + line for line in entry.split('\n')]
    return '\n'.join(lines) + '\n'


def write_parameters(
    path: str | Path,
    parameters: Mapping[str, object],
    node: str = NODE,
    *,
    comments: Mapping[str, str] | None = None,
    header: str = '',
) -> None:
    """Write the text of `format_parameters` to a file, whole or not at all."""
    with output_file(path) as stream:
        stream.write(format_parameters(parameters, node, comments=comments, header=header).encode())


def _comment(text: str, indent: str) -> list[str]:
    """Lay out text as comment lines, with nothing in them that YAML takes for a line break."""
    width = _WIDTH - len(indent) - len('# ')
    return [
        f'{indent}# {part}'.rstrip()
        for line in (text.rstrip('\n').split('\n') if text else [])
        for part in textwrap.wrap(printable(line), width, break_on_hyphens=False) or ['']
    ]


def _dump(entry: Mapping[str, object]) -> str:
    width = _WIDTH - len(_INDENT)
    return yaml.dump(entry, Dumper=_Dumper, allow_unicode=True, width=width).rstrip('\n')


class _Dumper(yaml.SafeDumper):
    """Keeps a list on one line, and quotes what ROS, unlike PyYAML, takes for a number or flag."""

    def represent_list(self, data: object) -> yaml.SequenceNode:
        return self.represent_sequence('tag:yaml.org,2002:seq', data, flow_style=True)  # type: ignore[arg-type]

    def represent_str(self, data: str) -> yaml.ScalarNode:
        risky = re.fullmatch(r'[-+.\d].*|y|n|nan|inf|infinity', data, re.IGNORECASE)
        style = '"' if _needs_escapes(data) else "'" if risky else None
        return self.represent_scalar('tag:yaml.org,2002:str', data, style=style)

    def write_double_quoted(self, text: str, split: bool = True) -> None:
        self.allow_unicode = False  # Every unusual character becomes an escape.
        super().write_double_quoted(text, split)
        self.allow_unicode = True


def _needs_escapes(text: str) -> bool:
    """Tell whether YAML would break the line within this text, or `read_text` would tidy it."""
    return not text.isprintable() or '\N{MINUS SIGN}' in text


_Dumper.add_representer(list, _Dumper.represent_list)
_Dumper.add_representer(str, _Dumper.represent_str)
