"""The sensor_msgs/PointCloud2 of a multizone ranger, as a cone for each column of zones."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...geometry import Floats, Quaternion, rotate, wrap_all
from ..settings import SonarSettings
from .mounts import MAX_TILT
from .scans import Cone
from .stats import Discard

MAX_POINTS = 4096
_FLOATS = {7: 'f4', 8: 'f8'}  # PointField's FLOAT32 and FLOAT64.
_LOWEST = -0.01  # Radians of elevation. A zone that looks down meets the floor sooner or later.
_UPWARDS = 0.5  # Radians. A cloud that is wholly above this looks along z.
_NARROWEST = 0.05  # Radians. Finer columns are taken together.
_ENOUGH_PAIRS = 8  # Of neighbouring zones with an echo, to tell how far apart the zones are.


def read_points(message: Any) -> Floats:
    """Return x, y and z, shaped (points, 3) and NaN for a zone with no echo, or raise Discard."""
    rows, columns, step = int(message.height), int(message.width), int(message.point_step)
    if rows * columns > MAX_POINTS:
        advice = f'a PointCloud2 has {rows * columns} points; the limit is {MAX_POINTS}'
        raise Discard('too many points', advice)
    if not rows * columns:
        return np.empty((0, 3))
    row_step = max(int(message.row_step), columns * step)
    if len(message.data) < (needed := (rows - 1) * row_step + columns * step):
        advice = f'a PointCloud2 is cut short: it has {len(message.data)} bytes of {needed}'
        raise Discard('short cloud', advice)
    fields, data = {field.name: field for field in message.fields}, bytes(message.data)
    points = np.empty((rows, columns, 3))
    for axis, name in enumerate('xyz'):
        field = fields.get(name)
        kind = _FLOATS.get(field.datatype) if field else None
        if not field or not kind or field.offset + np.dtype(kind).itemsize > step:
            advice = f'a PointCloud2 has no field {name!r} of FLOAT32 or FLOAT64 within its points'
            raise Discard('bad fields', advice)
        kind = ('>' if message.is_bigendian else '<') + kind
        values: Floats = np.ndarray((rows, columns), kind, data, field.offset, (row_step, step))
        with np.errstate(invalid='ignore'):  # A signalling NaN is a NaN like any other.
            points[..., axis] = values
    flat = points.reshape(-1, 3)
    size = np.abs(flat).max(axis=1)
    flat[~((size > 0) & (size < np.finfo(np.float32).max))] = math.nan
    return flat


class Columns:
    """One sensor's columns. A cloud does not state them, so they are learnt from its points."""

    def __init__(self, frame: str, rotation: Quaternion, settings: SonarSettings) -> None:
        self._frame = frame
        self._levelling = np.array([rotate(rotation, (x, y, z)) for x, y, z in np.eye(3)])
        self._width = settings.field_of_view
        self._bearings: list[float] = []

    def cones(self, points: Floats) -> list[Cone]:
        """Return each column's nearest level point. Bearings are in the robot's frame."""
        width = self._width = self._width or self._spacing(points)
        x, y, z = (points @ self._levelling).T
        ranges = np.hypot(x, y)
        elevation = np.arctan2(z, ranges)
        level = (elevation >= _LOWEST) & (elevation <= MAX_TILT)
        ranges, bearings = ranges[level], np.arctan2(y[level], x[level])
        while True:
            within = np.abs(wrap_all(bearings - np.array(self._bearings)[:, None])) <= width / 2
            if (known := within.any(axis=0)).all():
                break
            self._bearings.append(float(bearings[~known].min()))
        if not self._bearings:
            advice = 'no point of its cloud is level with it; check its mount'
            if not (elevation < _UPWARDS).any():
                advice += (
                    ': it looks along its z axis, so publish an optical frame for it on '
                    f'/tf_static, and leave sonars.{self._frame}.pose unset'
                )
            raise Discard('no level point', advice * (not np.isnan(z).all()), transient=True)
        nearest = np.where(within, ranges, math.inf).min(axis=1, initial=math.inf)
        return [
            Cone(width, 0.0, math.inf, value if value < math.inf else math.nan, bearing, 0.0, 0.0)
            for value, bearing in zip(nearest.tolist(), self._bearings, strict=True)
        ]

    def _spacing(self, points: Floats) -> float:
        """Return the usual angle from one point to the next, or raise Discard."""
        units = points / np.linalg.norm(points, axis=1)[:, None]
        angles = np.arccos(np.clip((units[1:] * units[:-1]).sum(axis=1), -1, 1))
        angles = angles[~np.isnan(angles)]
        if len(angles) < _ENOUGH_PAIRS:
            parameter = f'sonars.{self._frame}.field_of_view'
            advice = f'too few points to tell the width of a zone; set {parameter}'
            raise Discard('few points', advice if len(angles) else '', transient=True)
        return max(round(float(np.median(angles)), 2), _NARROWEST)
