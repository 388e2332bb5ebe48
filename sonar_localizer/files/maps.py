"""map_server maps: a YAML description and the image that it names."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
import yaml
from numpy.typing import NDArray

from ..errors import InputError
from ..geometry import Pose
from ..sonar.grid import Furniture, GridMap
from .documents import read_document
from .images import read_image
from .outputs import output_file
from .text import about, as_path, naming
from .values import choice, nearest, number, require, shown

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
_REQUIRED = ('image', 'resolution', 'origin', 'negate', 'occupied_thresh', 'free_thresh')
_MODES = ('trinary', 'scale', 'raw')
_FREE_GREY, _OCCUPIED_GREY, _UNKNOWN_GREY = 254, 0, 205  # As map_saver paints them.
# The greys of learnt furniture. A map server reads the first as occupied, and the second as free.
_FURNITURE_GREYS = {'furniture_grey': 80, 'doorway_grey': 225}


@dataclass(frozen=True, eq=False)
class MapFile:
    """A map as Nav2's map server would publish it."""

    path: str
    image: Path
    occupancy: NDArray[np.int8]
    """0 to 100, or -1 for unknown. Shaped (rows, columns); row 0 is at the bottom."""
    resolution: float
    origin: Pose
    warnings: tuple[str, ...]
    """What loads as in Nav2 but is probably not meant, one line each."""
    _shaded: NDArray[np.bool_] | None = field(default=None, repr=False)
    """In `scale` mode, the cells darker than `free_thresh`, which may still round to 0."""
    furniture: Furniture | None = field(default=None, repr=False)

    def protect(self, output: str | Path | None) -> None:
        """Refuse to let an output replace the map's own image."""
        if output and os.path.realpath(as_path(output)) == os.path.realpath(self.image):
            raise InputError(about(output, "this is the map's own image; choose another name"))

    def protect_plan(self, output: str | Path) -> None:
        """Refuse to let a learnt map replace this one, unless this one was learnt too."""
        is_same = os.path.realpath(as_path(output)) == os.path.realpath(self.path)
        if not is_same:
            self.protect(as_path(output).with_suffix('.pgm'))
        elif not self.furniture:
            raise InputError(about(output, 'this is the plan; choose another name'))

    def grid(
        self, free_threshold: int | None = None, occupied_threshold: int | None = None
    ) -> GridMap:
        """Sort the cells as if they had come from the map topic, with these thresholds.

        Without a `free_threshold`, the `free_thresh` of a `scale` map says which cells are free.
        """
        given = {'free_threshold': free_threshold, 'occupied_threshold': occupied_threshold}
        thresholds = {name: value for name, value in given.items() if value is not None}
        with naming(self.path):
            grid = GridMap.from_occupancy(
                self.occupancy, self.resolution, self.origin, **thresholds
            )
            if free_threshold is None and self._shaded is not None:
                grid = replace(grid, free=grid.free & ~self._shaded)
            if self.furniture:
                cells = self.furniture.cells
                free, walls = grid.free | cells, grid.occupied & ~cells
                grid = replace(grid, free=free, occupied=walls, furniture=self.furniture)
            return grid


@dataclass(frozen=True)
class _Shading:
    """What grey levels mean."""

    mode: str
    negate: bool
    free: float
    occupied: float

    def darkness(self) -> NDArray[np.float32]:
        """Of each grey level. Single precision, as in Nav2, decides the levels on a threshold."""
        lightness = np.arange(256, dtype=np.float32) / np.float32(255)
        return lightness if self.negate else np.float32(1) - lightness

    def is_free(self) -> NDArray[np.bool_]:
        return self.darkness() <= np.float32(self.free)

    def values(self) -> NDArray[np.int8]:
        """The cell value of each grey level."""
        values = np.full(256, UNKNOWN, np.int8)
        if self.mode == 'raw':
            values[: OCCUPIED + 1] = range(OCCUPIED + 1)
            return values
        darkness = self.darkness()
        values[darkness >= np.float32(self.occupied)] = OCCUPIED
        values[self.is_free()] = FREE
        if self.mode == 'scale':
            between = values == UNKNOWN
            span = np.float32(self.occupied - self.free)
            share = (darkness[between] - np.float32(self.free)) / span
            values[between] = np.floor((share * np.float32(100)).astype(float) + 0.5)
        return values


def read_map(path: str | Path) -> MapFile:
    """Read a map's YAML file and its image, which is found relative to that file."""
    with naming(path):
        file = as_path(path)
        if file.suffix.lower() in ('.pgm', '.png', '.bmp', '.jpg'):
            raise InputError("this is an image; give the map's YAML file, which names it")
        entries = read_document(file)
        require(entries, _REQUIRED, (*_REQUIRED, 'mode', *_FURNITURE_GREYS))
        resolution = number('resolution', entries['resolution'])
        origin, shading = _origin(entries['origin']), _shading(entries)
        image_path = _image_path(file, entries['image'])
        with naming(f'image {image_path}'):
            image = read_image(image_path)
        grey = image.grey[::-1]
        occupancy = shading.values()[grey]
        if image.transparent is not None and shading.mode != 'raw':
            occupancy[image.transparent[::-1]] = UNKNOWN
        shaded = _shaded(shading, grey, occupancy)
        doubts = _doubts(entries, shading, grey, occupancy)
        warnings = tuple(about(path, doubt) for doubt in doubts)
        furniture = _furniture(entries, grey)
        return MapFile(
            str(path), image_path, occupancy, resolution, origin, warnings, shaded, furniture
        )


def is_learnt(path: str | Path) -> bool:
    """Tell whether a map's YAML file can be read, and names the greys of furniture."""
    try:
        return bool(_FURNITURE_GREYS.keys() & read_document(as_path(path)).keys())
    except (InputError, OSError):
        return False


def write_map(path: str | Path, grid: GridMap) -> None:
    """Write a trinary map: this YAML file, and a PGM image of the same name beside it."""
    with map_output(path) as save:
        save(grid)


@contextmanager
def map_output(path: str | Path) -> Iterator[Callable[[GridMap], None]]:
    """Give a function that does as `write_map`. The files appear if the block ends well."""
    image_path = as_path(path).with_suffix('.pgm')
    with output_file(path) as description, output_file(image_path) as image:
        yield lambda grid: _write(grid, description, image, image_path.name)


def _write(grid: GridMap, description: BinaryIO, image: BinaryIO, image_name: str) -> None:
    rows, columns = grid.free.shape
    grey = np.full((rows, columns), _UNKNOWN_GREY, np.uint8)
    grey[grid.free], grey[grid.occupied] = _FREE_GREY, _OCCUPIED_GREY
    entries = {
        'image': image_name,
        'mode': 'trinary',
        'resolution': float(grid.resolution),
        'origin': [float(value) for value in grid.origin],
        'negate': 0,
        'occupied_thresh': 0.65,
        'free_thresh': 0.196,
    }
    if grid.furniture:
        entries |= _FURNITURE_GREYS
        grey[grid.furniture.cells] = _FURNITURE_GREYS['doorway_grey']
        grey[grid.furniture.solid] = _FURNITURE_GREYS['furniture_grey']
    text = yaml.safe_dump(entries, sort_keys=False, default_flow_style=None, allow_unicode=True)
    description.write(text.encode())
    image.write(f'P5\n{columns} {rows}\n255\n'.encode() + grey[::-1].tobytes())


def _furniture(entries: dict[str, object], grey: NDArray[np.uint8]) -> Furniture | None:
    """Return the cells of the greys that the description names as furniture, if there are any."""
    masks = {}
    for key in _FURNITURE_GREYS.keys() & entries.keys():
        if (level := number(key, entries[key])) not in range(256):
            raise InputError(f'{key} is {level:g}; it must be a whole number from 0 to 255')
        masks[key] = grey == level
    if not any(mask.any() for mask in masks.values()):
        return None
    solid, doorways = (masks.get(key, np.zeros(grey.shape, bool)) for key in _FURNITURE_GREYS)
    return Furniture(solid | doorways, solid)


def _image_path(description: Path, name: object) -> Path:
    if not isinstance(name, str) or not name:
        raise InputError(f'image is {shown(name)}; it must be a file name')
    return description.parent / as_path(name.replace('\\', '/'))


def _origin(value: object) -> Pose:
    if not isinstance(value, list) or len(value) != 3:
        raise InputError(f'origin is {shown(value)}; it must be [x, y, yaw]')
    x, y, yaw = (number('a value of origin', item) for item in value)
    return x, y, yaw


def _shading(entries: dict[str, object]) -> _Shading:
    negate = entries['negate']
    if not isinstance(negate, int | float):
        negate = choice('negate', negate, ('0', '1', 'false', 'true')) in ('1', 'true')
    free, occupied = (_fraction(key, entries[key]) for key in ('free_thresh', 'occupied_thresh'))
    mode = choice('mode', entries.get('mode', 'trinary'), _MODES)
    return _Shading(mode, bool(negate), free, occupied)


def _fraction(key: str, value: object) -> float:
    fraction = number(key, value)
    if not 0 <= fraction <= 1:
        raise InputError(f'{key} is {fraction:g}; it must be from 0 to 1')
    return fraction


def _shaded(
    shading: _Shading, grey: NDArray[np.uint8], occupancy: NDArray[np.int8]
) -> NDArray[np.bool_] | None:
    """A mask drawn with `free_thresh: 0` may have no cell that light: it goes by value alone."""
    if shading.mode != 'scale':
        return None
    shaded = (~shading.is_free())[grey]
    return shaded if (~shaded & (occupancy == FREE)).any() else None


def _doubts(
    entries: dict[str, object],
    shading: _Shading,
    grey: NDArray[np.uint8],
    occupancy: NDArray[np.int8],
) -> Iterator[str]:
    if 'mode' not in entries and (key := nearest('mode', entries)):
        yield f"{shown(key)} is ignored; did you mean 'mode'?"
    if shading.mode == 'raw':
        return
    if shading.free > shading.occupied:
        yield 'free_thresh is above occupied_thresh, so no grey is unknown; are they swapped?'
    if shading.is_free()[_UNKNOWN_GREY]:
        count = np.count_nonzero((grey == _UNKNOWN_GREY) & (occupancy == FREE))
        if count:
            yield (
                f'{count} cells of grey {_UNKNOWN_GREY}, which usually means unknown, are free '
                f'under free_thresh {shading.free:g}, as in Nav2; 0.196 would keep them unknown'
            )
