"""Files of zones: a list of named shapes, or a Nav2 keep-out mask."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..errors import InputError
from ..zones import Zone, Zones, outline_of_cells
from .documents import read_document
from .maps import OCCUPIED, read_map
from .measurements import read_items, read_shape
from .text import as_path, naming
from .values import choice, refuse_unknown, require, shown

MAX_ZONES, MAX_CORNERS = 200, 5000
"""In a whole file. They keep the guard's answer quick."""
_KEYS = ('name', 'keep_out', 'at', 'size', 'corners')


def read_zones(path: str | Path) -> Zones:
    """Read zones in YAML or JSON, or a mask as the one zone `keep_out`. The path '' gives none."""
    if path == '':
        return Zones()
    with naming(path):
        entries = read_document(as_path(path))
    if 'image' in entries:
        return Zones([_mask(path)])
    with naming(path):
        refuse_unknown(entries, ('zones',))
        zones = read_items(entries, 'zones', _zone)
        _check_count('zones', len(zones), MAX_ZONES)
        _check_count('corners', sum(len(zone.edges) for zone in zones), MAX_CORNERS)
        names = [zone.name for zone in zones]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f'two zones are named {shown(twice[0])}')
    return Zones(zones)


def _mask(path: str | Path) -> Zone:
    mask = read_map(path)
    cells = mask.occupancy == OCCUPIED
    corners = np.count_nonzero(np.diff(np.diff(np.pad(cells, 1).view(np.int8)), axis=0))
    with naming(path):
        _check_count('corners of occupied cells', int(corners), MAX_CORNERS)
    return Zone('keep_out', outline_of_cells(cells, mask.resolution, mask.origin), keep_out=True)


def _check_count(things: str, count: int, limit: int) -> None:
    if not 1 <= count <= limit:
        raise InputError(f'there are {count} {things}; there must be from 1 to {limit}')


def _zone(label: str, item: dict[str, object]) -> Zone:
    refuse_unknown(item, _KEYS)
    require(item, ('name',), _KEYS)
    name = item['name']
    if type(name) not in (str, int) or len(str(name).strip().splitlines()) != 1:
        raise InputError(
            f'name is {shown(name)}; it must be one line of text, in quotes if need be'
        )
    keep_out = choice('keep_out', str(item.get('keep_out', False)), ('true', 'false', '1', '0'))
    shape = {key: value for key, value in item.items() if key != 'keep_out'}
    return Zone.polygon(str(name).strip(), read_shape(label, shape), keep_out in ('true', '1'))
