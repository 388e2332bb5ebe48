"""Files of zones: a list of named shapes, or a Nav2 keep-out mask."""

from __future__ import annotations

from pathlib import Path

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
    mask = read_map(path) if 'image' in entries else None
    with naming(path):
        if mask:
            edges = outline_of_cells(mask.occupancy == OCCUPIED, mask.resolution, mask.origin)
            zones = [Zone('keep_out', edges, keep_out=True)]
        else:
            refuse_unknown(entries, ('zones',))
            zones = read_items(entries, 'zones', _zone)
        corners, names = sum(len(zone.edges) for zone in zones), [zone.name for zone in zones]
        if not corners:
            raise InputError('the mask has no occupied cell' if mask else "'zones' lists no zone")
        if len(zones) > MAX_ZONES or corners > MAX_CORNERS:
            limits = f'the limits are {MAX_ZONES} and {MAX_CORNERS}'
            raise InputError(f'there are {len(zones)} zones with {corners} corners; {limits}')
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f'two zones are named {shown(twice[0])}')
    return Zones(zones)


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
