"""Files of tape measurements: rooms, walls, doorways and furniture, in metres."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np

from ..errors import InputError
from ..geometry import Floats
from ..plans.tape import THICKEST, Line, Measurements
from .documents import read_document
from .text import as_path, naming
from .values import number, refuse_unknown, require, shown

T = TypeVar('T')
Entries = dict[str, object]

MAX_ITEMS = 1000
"""Of each kind, and of one shape's corners."""
MAX_METRES = 500.0
_THICKNESS = 0.1  # Metres, of a wall.
# Rooms that are wider than the first are in centimetres, unless something is smaller than the last.
_WIDEST, _SMALL = 100.0, 30.0
_KEYS = ('rooms', 'walls', 'doorways', 'furniture', 'wall_thickness')


def read_measurements(path: str | Path) -> Measurements:
    """Read measurements in YAML or JSON."""
    with naming(path):
        entries = read_document(as_path(path))
        if 'image' in entries and 'resolution' in entries:
            raise InputError('this is a map already')
        refuse_unknown(entries, _KEYS)
        thickness = _thickness('wall_thickness', entries.get('wall_thickness', _THICKNESS))
        rooms = read_items(entries, 'rooms', read_shape)
        if not rooms:
            raise InputError("there is no room; list at least one under 'rooms'")
        walls = read_items(entries, 'walls', lambda name, item: _line(name, item, thickness))
        doorways = read_items(entries, 'doorways', lambda name, item: _line(name, item, None))
        furniture = read_items(entries, 'furniture', read_shape)
        plan = Measurements(rooms, walls, doorways, furniture, thickness)
        _require_metres(plan, states_thickness='wall_thickness' in entries)
        return plan


def _require_metres(plan: Measurements, states_thickness: bool) -> None:
    """Refuse furniture that is larger than the building, and rooms that are all in centimetres."""
    building = np.ptp(np.concatenate(plan.rooms), axis=0).max() + 2 * THICKEST
    for index, shape in enumerate(plan.furniture):
        if np.ptp(shape, axis=0).min() > building:
            raise InputError(f'furniture[{index}] is larger than the building. Is it in metres?')
    shapes = [*plan.rooms, *plan.furniture, *(line.ends for line in plan.walls + plan.doorways)]
    is_large = all(np.ptp(room, axis=0).min() > _WIDEST for room in plan.rooms)
    if is_large and not states_thickness and min(np.ptp(s, axis=0).max() for s in shapes) > _SMALL:
        raise InputError(
            f'every room is over {_WIDEST:g} m wide. If these are really metres, and not '
            'centimetres, say so by giving wall_thickness'
        )


def read_items(entries: Entries, kind: str, read: Callable[[str, Entries], T]) -> list[T]:
    found = []
    for index, item in enumerate(_list(kind, entries.get(kind), 0)):
        name = f'{kind}[{index}]'
        if not isinstance(item, dict):
            raise InputError(f'{name} is {shown(item)}; expected keys and values')
        if 'name' in item:
            name += f' ({shown(item["name"])})'
        with naming(name):
            found.append(read(name, item))
    return found


def _list(name: str, value: object, least: int) -> list[object]:
    items = [] if value is None else value
    if not isinstance(items, list) or not least <= len(items) <= MAX_ITEMS:
        raise InputError(f'{name} is {shown(value)}; expected a list of {least} to {MAX_ITEMS}')
    return items


def read_shape(_: str, item: Entries) -> Floats:
    refuse_unknown(item, ('name', 'at', 'size', 'corners'))
    if 'corners' in item:
        if 'at' in item or 'size' in item:
            raise InputError("give 'corners', or 'at' and 'size', but not both")
        pairs = _list('corners', item['corners'], 3)
        corners = np.array([_pair('a corner', pair) for pair in pairs])
        if np.linalg.matrix_rank(corners - corners[0]) < 2:
            raise InputError('the corners are on one line')
        if _crosses_itself(corners):
            raise InputError('its sides cross; list the corners in their order round it')
        return corners
    require(item, ('at', 'size'), ('name', 'at', 'size'))
    at, size = _pair('at', item['at']), _pair('size', item['size'])
    if size.min() <= 0:
        raise InputError(f'size is {shown(item["size"])}; both must be above 0')
    return np.asarray(at + size * np.array([[0, 0], [1, 0], [1, 1], [0, 1]]))


def _crosses_itself(corners: Floats) -> bool:
    """Two sides cross if each has the other's ends to its left and to its right."""
    points = corners @ np.array([1, 1j])
    sides = np.roll(points, -1) - points
    left = ((points - points[:, None]) * sides.conj()[:, None]).imag.round(9)
    parted = left * np.roll(left, -1, axis=1) < 0
    return bool((parted & parted.T).any())


def _line(name: str, item: Entries, thickness: float | None) -> Line:
    known = ('name', 'from', 'to', *(['thickness'] if thickness else []))
    refuse_unknown(item, known)
    require(item, ('from', 'to'), known)
    ends = np.array([_pair(key, item[key]) for key in ('from', 'to')])
    if (ends[0] == ends[1]).all():
        raise InputError("'from' and 'to' are the same point")
    return Line(name, ends, _thickness('thickness', item.get('thickness', thickness or _THICKNESS)))


def _pair(name: str, value: object) -> Floats:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f'{name} is {shown(value)}; it must be [x, y], with decimal points')
    pair = np.array([number(f'a value of {name}', item) for item in value])
    if np.abs(pair).max() > MAX_METRES:
        raise InputError(f'{name} is {shown(value)}; the limit is {MAX_METRES:g}. Is it in metres?')
    return pair


def _thickness(name: str, value: object) -> float:
    metres = number(name, value)
    if not 0 < metres <= THICKEST:
        raise InputError(f'{name} is {metres:g}; it must be above 0 and at most {THICKEST:g} m')
    return metres
