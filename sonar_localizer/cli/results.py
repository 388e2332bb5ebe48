"""Where `replay --out` puts the estimates: a JSON line each, a TUM trajectory, or a bag."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError
from ..files import output_file
from ..files.bags import BagWriter, message_factory
from ..files.parameters import NODE
from ..files.text import about, as_path
from ..sonar import GridMap
from ..stream import OUTPUT_TYPES, Messages, Outputs, Settings, record
from ..stream.inputs.transforms import RootedPose
from ..stream.outputs.published import MapTransform
from ..tracking import Estimate

Sink = Callable[[Estimate, 'GridMap | None'], object]
"""Takes each estimate, with the map in which it was made."""

_ON_CHANGE = ('state', 'steerable')  # A bag latches these topics, and has only their changes.
_OTHER_FILES = ('.json', '.csv', '.txt', '.yaml', '.png', '.bag', '.mcap', '.db3')


@contextmanager
def open_results(out: str, source: str, settings: Settings, overwrite: bool) -> Iterator[Sink]:
    """Give a sink that writes to `out`, which appears only if the block ends well."""
    suffix = as_path(out).suffix.lower()
    if line := {'.jsonl': _json_line, '.tum': _tum_line}.get(suffix):
        with output_file(out) as stream:
            yield lambda estimate, _: stream.write(line(estimate).encode())
        return
    if suffix in _OTHER_FILES:
        raise InputError(about(out, '--out takes a name that ends in .jsonl or .tum, or a folder'))
    target, bag = (Path(os.path.realpath(as_path(path))) for path in (out, source))
    if target == (bag if bag.is_dir() else bag.parent):
        raise InputError(about(out, 'this holds the bag that is being read; choose another folder'))
    with BagWriter(out, ('/map', *(f'/{NODE}/{name}' for name in _ON_CHANGE)), overwrite) as writer:
        yield _BagSink(writer, settings)


def holds_boxes(out: str) -> bool:
    """Tell whether the results at `out` include the set."""
    return as_path(out).suffix.lower() != '.tum'


def _json_line(estimate: Estimate) -> str:
    return json.dumps(record(estimate)) + '\n'


def _tum_line(estimate: Estimate) -> str:
    """Give the best pose as stamp, x, y, z, qx, qy, qz, qw; nothing if the set is empty."""
    if estimate.pose is None:
        return ''
    x, y, yaw = estimate.pose
    turn = f'{math.sin(yaw / 2):.9f} {math.cos(yaw / 2):.9f}'
    return f'{estimate.stamp:.6f} {x:.6f} {y:.6f} 0 0 0 {turn}\n'


class _BagSink:
    """Records what the node would publish, with the map and the robot's TF frame."""

    def __init__(self, writer: BagWriter, settings: Settings) -> None:
        self._writer, self._settings = writer, settings
        self._messages = Messages(message_factory)
        self._outputs = Outputs(message_factory, settings)
        self._grid: GridMap | None = None
        self._said: dict[str, object] = {}

    def __call__(self, estimate: Estimate, grid: GridMap | None) -> None:
        for topic, message in self._published(estimate, grid):
            if message is not None:
                self._writer.write(topic, max(estimate.stamp, 0.0), message)

    def _published(self, estimate: Estimate, grid: GridMap | None) -> Iterator[tuple[str, object]]:
        outputs, frame = self._outputs, self._settings.global_frame_id
        if grid is not None and grid is not self._grid:
            self._grid = grid
            yield '/map', self._messages.occupancy_grid(grid, estimate.stamp, frame)
        if estimate.state != 'waiting':
            yield '/tf', self._tf(estimate)
        for name in OUTPUT_TYPES:
            if name in _ON_CHANGE:
                message = outputs.message(name, estimate)
                if message != self._said.get(name):
                    self._said[name] = message
                    yield f'/{NODE}/{name}', message
            elif estimate.state != 'waiting':
                yield f'/{NODE}/{name}', outputs.message(name, estimate)

    def _tf(self, estimate: Estimate) -> object:
        """Build the chain from the map to the base. A viewer needs no post-dating."""
        settings, odometry = self._settings, estimate.odom_to_base or estimate.moment.odometry
        correction = self._outputs.correction(estimate)
        links = [correction] if correction else []
        if odometry is not None:
            parent = odometry.root if isinstance(odometry, RootedPose) else settings.odom_frame_id
            links.append(MapTransform(parent, settings.base_frame_id, odometry))
        transforms = [self._messages.transform(estimate.stamp, *link) for link in links]
        return self._messages.tf(transforms) if links else None
