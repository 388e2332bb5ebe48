"""The one rule by which the node, the launch files and the commands read a parameter file."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from ..stream import describe, unknown_parameters
from .sections import (
    NODE,
    Names,
    Section,
    implied_namespace,
    list_names,
    no_section_error,
    read_sections,
    split_name,
)
from .text import naming

AMCL = 'amcl'


class LocalizerParameters(NamedTuple):
    """What a parameter file says to the localizer."""

    values: dict[str, object]
    """By dotted name, and not yet checked."""
    section: str
    """The heading under which values that are appended to the file would take effect."""
    notes: list[str]
    """Lines of information: which sections were passed over."""
    strays: list[str]
    """The names in `values` that stand in an `amcl` section, and are unknown to both nodes."""


def read_localizer_parameters(
    path: str | Path, namespace: str | None = None, *, beside_amcl: bool = False
) -> LocalizerParameters:
    """Read the sections for `sonar_localizer` and, beneath them, those for `amcl`.

    Without a `namespace`, the node is in the one that the file puts it in. `beside_amcl` says that
    AMCL itself may be running. Its section is then left to it, if ours is enough.
    """
    with naming(path):
        sections = read_sections(path)
        if namespace is None:
            place = implied_namespace(sections, NODE, AMCL)
        else:
            place = split_name(namespace)
        own = sections_for(sections, NODE, place)
        amcl = [part for part in sections_for(sections, AMCL, place) if part.node == AMCL]
        if not own and not amcl:
            raise no_section_error(sections, (*place, NODE))
        if beside_amcl and any(map(describe, _names(own))) and 'sonar_topics' not in _names(amcl):
            amcl = []
        values = _merge(sections, own, amcl)
    borrows_root = any(section.pattern == (NODE,) for section in own)
    return LocalizerParameters(
        values,
        NODE if borrows_root or not place else '/'.join(('', *place, NODE)),
        _notes(sections, own, amcl),
        list(unknown_parameters(sorted(_names(amcl) - _names(own)))),
    )


def sections_for(sections: list[Section], node: str, place: Names) -> list[Section]:
    """Select a node's sections. As in Nav2, a file that names no namespace serves in any."""
    here = [section for section in sections if section.is_for((*place, node))]
    elsewhere = ('',) * len(place)  # As deep a namespace, which only wildcards match.
    if any(not section.is_for((*elsewhere, node)) for section in here):
        return here
    return [section for section in sections if section in here or section.is_for((node,))]


def _merge(sections: list[Section], own: list[Section], amcl: list[Section]) -> dict[str, object]:
    """Let the later section win, as ROS does, but never AMCL's over one that names this node."""
    protected = _names([section for section in own if section.node == NODE])
    values: dict[str, object] = {}
    for section in sections:
        if section in own:
            values |= section.values()
        elif section in amcl:
            borrowed = section.values(strict=False).items()
            values |= {name: value for name, value in borrowed if name not in protected}
    return values


def _names(sections: list[Section]) -> set[str]:
    return {name for section in sections for name in section.values(strict=False)}


def _notes(sections: list[Section], own: list[Section], amcl: list[Section]) -> list[str]:
    skipped = [
        section.pattern
        for section in sections
        if section.node in (NODE, AMCL, '*', '**') and section not in own + amcl
    ]
    notes = [f'sections passed over, as meant for other nodes: {list_names(skipped)}']
    return notes if skipped else []
