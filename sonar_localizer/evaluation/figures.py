"""The figures by which a replay is judged."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from .history import SETTLED


class Figure(NamedTuple):
    flag: str
    unit: str
    meaning: str


FIGURES = {
    'held': Figure('--min-held', '', 'share of estimates whose set holds the reference'),
    'miss': Figure('--max-miss', 's', 'longest spell in which the set does not hold it'),
    'area': Figure('--max-area', 'm2', 'median area of the set'),
    'error': Figure('--max-error', 'm', 'median distance from the pose to the reference'),
    'p95': Figure('--max-p95', 'm', '95th percentile of that distance'),
    'settled': Figure('--max-settled', 'm', f'driven before that distance stays under {SETTLED} m'),
    'found': Figure('--max-found', 'm', 'driven before the state stays tracking'),
    'astray': Figure('--max-astray', 'm', 'greatest error of the pose while tracking'),
    'gap': Figure('--max-gap', 'm', 'longest stretch driven without an estimate'),
    'yaw': Figure('--max-yaw', 'rad', "median error of the pose's yaw"),
    'yaw_held': Figure('--min-yaw-held', '', "share whose range of yaws holds the reference's"),
    'clearance': Figure('--min-clearance', 'm', 'least proven distance to a keep-out zone'),
}


def unmet(limits: Mapping[str, float], figures: Mapping[str, float]) -> list[str]:
    """List the figures that are worse than their limits."""
    signs = {name: -1 if FIGURES[name].flag.startswith('--min') else 1 for name in limits}
    return [name for name, sign in signs.items() if not sign * figures[name] <= sign * limits[name]]
