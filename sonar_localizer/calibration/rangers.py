"""The sonars' mounts, cones and reaches: how robots misstate them, and the body that they imply."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from ..geometry import wrap
from ..sonar.floor import Floor
from ..sonar.grid import GridMap
from ..stream import Settings
from ..tracking import Ping
from .corrections import RangeCorrection, Scans
from .drive import Drive
from .findings import Finding, Findings
from .track import Track

_MIRRORED = 0.05  # Metres and radians within which two mounts are each other's mirror image.
_WIDE = 0.7  # Radians. Few rangers have a wider cone, though drivers and simulators state one.
_CONES = (0.5, 0.2, 0.05)  # That are tried in its place, down to a single ray, rad.
_WIDEST_GAP = math.pi + 0.1  # Radians. Sonars that face both sides show the body's width.
_SHARE = 0.8  # Of the body that is counted on: maps draw walls too thick, and the back is unseen.


def alternatives(drive: Drive) -> Iterator[Drive]:
    """Yield the drive with left and right sonars swapped, or with narrower cones.

    First comes the drive with all such pairs swapped, and then that with each pair alone.
    """
    rangers = drive.rangers
    swaps = [
        {a: one._replace(mount=other.mount), b: other._replace(mount=one.mount)}
        for (a, one), (b, other) in combinations(rangers.items(), 2)
        if _are_opposite(one, other)
    ]
    if len(swaps) > 1:
        swaps.insert(0, {name: ping for swap in swaps for name, ping in swap.items()})
    wide = {name: ping for name, ping in rangers.items() if ping.field_of_view > _WIDE}
    narrowed = [
        {n: ping._replace(field_of_view=cone) for n, ping in wide.items()} for cone in _CONES
    ]
    for changed in filter(None, swaps + narrowed):
        pings = []
        for ping in drive.pings:
            new = changed.get(ping.sonar, ping)
            pings.append(ping._replace(mount=new.mount, field_of_view=new.field_of_view))
        yield replace(drive, pings=pings, rangers={**rangers, **changed})


def _are_opposite(one: Ping, other: Ping) -> bool:
    (x, y, yaw), (other_x, other_y, other_yaw) = one.mount, other.mount
    mirrored = math.hypot(x - other_x, y + other_y, wrap(yaw + other_yaw)) < _MIRRORED
    return mirrored and math.hypot(y, math.sin(yaw)) > _MIRRORED


def ranger_findings(
    drive: Drive, corrections: Mapping[str, RangeCorrection], settings: Settings
) -> Findings:
    """Return what `SonarLocalizer` needs to know of each sonar, as it has no TF and no messages."""
    findings = {}
    for name, ping in drive.rangers.items():
        findings[f'sonars.{name}.pose'] = Finding([round(value, 4) + 0.0 for value in ping.mount])
        findings[f'sonars.{name}.field_of_view'] = Finding(round(ping.field_of_view, 4))
        if ping.max_range:
            reach = ping.max_range - settings.sonar(name).range_offset
            if (scale := corrections.get(name, RangeCorrection()).scale) != 1:
                reach *= 0.999 * scale  # However the scale is rounded, the limit is still no echo.
            findings[f'sonars.{name}.max_range'] = Finding(round(reach, 4))
    return findings


def mended(stated: Mapping[str, Ping], found: Mapping[str, Ping]) -> dict[str, str]:
    """Return the parameters in which two accounts of the sonars differ, each with a warning."""
    warnings = {}
    for name, ping in found.items():
        if ping.mount != stated[name].mount:
            twin = next(other for other in stated if stated[other].mount == ping.mount)
            warnings[f'sonars.{name}.pose'] = (
                f'{" and ".join(sorted((name, twin)))} are swapped, so each is given the '
                "other's pose; if you mend their wiring or their frames, calibrate again"
            )
        if (cone := stated[name].field_of_view) != ping.field_of_view:
            warnings[f'sonars.{name}.field_of_view'] = (
                f'a field_of_view of {cone:.2f} rad is too wide, as the echoes fit a cone of '
                f'{ping.field_of_view:g} rad; that is given in its place'
            )
    return warnings


def radius_findings(scans: Scans, track: Track, grid: GridMap) -> Findings:
    """Return `robot_radius`, if the mounts tell it and the track does not contradict it.

    It keeps the set from seeping through thin walls.
    """
    mounts, facing = scans.pings.mount, scans.pings.mount_yaw
    directions = np.unique(facing % math.tau)
    if np.diff(directions, append=directions[0] + math.tau).max() > _WIDEST_GAP:
        return {}
    faces, names = (mounts * np.exp(-1j * facing)).real, [p.sonar for p in scans.drive.pings]
    # A late echo's mount is where its sonar then was, hence the medians.
    nearest = min(float(np.median(faces[np.array(names) == name])) for name in set(names))
    radius, position = round(_SHARE * nearest, 3), track.position[track.known]
    doubt = 2 * track.position_sigma[track.known, None, None] * (-1, 1)
    boxes = np.c_[position.real, position.imag][:, :, None] + doubt
    if radius <= grid.resolution or not Floor(grid, 'free', radius).touches(boxes).all():
        return {}
    text = (
        f'{_SHARE:.0%} of the {nearest:.3f} m from the centre to the nearest face of a sonar; the '
        'track agrees. Lower it if the back of the robot is nearer, or the map has stray cells.'
    )
    return {'robot_radius': Finding(radius, text)}
