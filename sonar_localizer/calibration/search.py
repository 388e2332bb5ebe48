"""The stretches of a drive that fit on the map: search, follow until lost, and look back."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Floats, wrap_all
from ..tracking.pose.guess import SAME_PLACE, best_guess, within
from ..tracking.pose.particles import YAW, X
from ..tracking.pose.places import BEATEN
from ..tracking.pose.search import Search
from .anchors import Anchors
from .follower import Follower
from .track import Stretch

_PARTICLES = 1200  # That follow one place.
_LONG = 150  # Scans. A stretch so long is no false start.
_WORST_SCAN = -4.0  # No scan's evidence is less, as somebody may stand in front of all the sonars.
_LOST = 25.0  # A place whose evidence has fallen by this much is lost.
_CONVINCING = 15.0  # The least evidence for a stretch to be believed.
_FEWEST_SCANS = 20  # The fewest scans for a stretch to be believed.
_NEAR_A_LOSS = 4  # Scans left out beside a loss, as the robot may already have been elsewhere.
_SEARCHES, _SCANS_PER_SEARCH = 3, 300  # A drive gets so many searches, and one per so many scans.
_RIVAL_SHARE = 0.06  # Over a whole drive, errors of the map give twins such a share as a lead.
_MOST_RIVALS = 8  # Places that are followed back.
_ROUGHLY = np.array([0.15, 0.15, 0.08])  # Standard deviations of a place's pose.


class Found(NamedTuple):
    """What a search made of a drive."""

    stretches: list[Stretch]
    evidence: float
    rivals: list[Stretch]
    """Other places where the longest stretch fits about as well."""

    @property
    def longest(self) -> Stretch:
        """Of the stretches, of which there must be one."""
        return max(self.stretches, key=lambda stretch: len(stretch.poses))

    @property
    def scans(self) -> int:
        """How many have a pose."""
        return sum(len(stretch.poses) for stretch in self.stretches)


def find(follower: Follower, starts: Anchors | None) -> Found:
    """Return the stretches of a drive that fit on the map: from the given `starts`, or anywhere."""
    parts: list[Found] = []
    cursor, count = 0, len(follower.scans)
    for _ in range(_SEARCHES + count // _SCANS_PER_SEARCH):
        if cursor > count - _FEWEST_SCANS:
            break
        last, places = _last_places(follower, cursor, starts)
        part = _in_hindsight(follower, places, last, _settled(parts))
        stretch = part.stretches[0]
        if part.evidence >= _CONVINCING and part.scans >= _FEWEST_SCANS:
            parts = [*_before(parts, stretch.first), part]
        cursor = max(stretch.end, cursor + _FEWEST_SCANS)
    if not parts:
        return Found([], 0.0, [])
    longest = max(parts, key=lambda part: part.scans)
    sure = [part for part in parts if part is longest or not part.rivals]
    stretches = [_trimmed(part.stretches[0], count) for part in sure]
    return Found(stretches, sum(part.evidence for part in sure), longest.rivals)


def evidence_along(follower: Follower, stretch: Stretch) -> float:
    """Return how well the echoes fit a robot that sets out as in this stretch."""
    scans = range(stretch.first, stretch.end)
    return _follow(follower, stretch.poses[0], _ROUGHLY, scans, 'comparing', locates=False)[1]


def _last_places(follower: Follower, first: int, starts: Anchors | None) -> tuple[int, Floats]:
    """Go on from a scan for as long as some place fits. Returns the last scan, and those places."""
    count = len(follower.scans)
    disk, yaw = None, (0.0, math.pi)
    if starts and starts.known[first:].any():
        first += int(starts.known[first:].argmax())
        pose, sigmas = starts.poses[first], starts.sigmas[first]
        disk = pose[:YAW], 2 * sigmas[X]
        yaw = np.nan_to_num(pose[YAW]), min(2 * sigmas[YAW], math.pi)
    search, best = Search(follower.filter, yaw, disk), -math.inf
    for scan in follower.progress(range(first, count), 'scans (searching)'):
        search.work(math.inf)
        search.follow(follower.scan(scan, scan - 1 if scan > first else None))
        if search.is_decided:
            rest = range(scan, count)
            poses, _ = _follow(follower, search.places[:, 0], _ROUGHLY / 3, rest, 'following')
            return scan + len(poses) - 1, poses[-1:].T
        best = max(best, search.evidence)
        if search.evidence > best - _LOST / 3:
            found = scan, search.places[:, :_MOST_RIVALS]
        if search.has_failed:
            break
    return found


def _follow(
    follower: Follower, pose: Floats, sigmas: Floats, scans: range, name: str, locates: bool = True
) -> tuple[Floats, float]:
    """Return the poses from one on, without those since it went astray, and their evidence.

    Unless it `locates`, there are no poses, which is quicker.
    """
    particles = follower.filter.around(np.nan_to_num(pose), sigmas, _PARTICLES)
    poses, totals, peak = [], [0.0], 1
    for scan in follower.progress(scans, f'scans ({name})'):
        before = None if scan == scans.start else scan - scans.step
        particles, evidence = follower.step(particles, scan, before)
        if locates:
            poses.append(best_guess(particles).pose)
        totals.append(totals[-1] + max(evidence, _WORST_SCAN))
        peak = len(totals) - 1 if totals[-1] >= totals[peak] else peak
        if totals[-1] < totals[peak] - _LOST:
            break
        particles = follower.filter.renewed(particles, _PARTICLES)
    astray = totals[-1] < totals[peak] - _LOST / 3
    return np.array(poses[:peak] if astray else poses), totals[peak]


def _in_hindsight(follower: Follower, places: Floats, last: int, stop: int) -> Found:
    """Follow each place back, which covers the search too, and any false start before."""
    ways = []
    for pose in places.T:
        scans = range(last, stop - 1, -1)
        poses, evidence = _follow(follower, pose, _ROUGHLY / 3, scans, 'looking back')
        ways.append((evidence, Stretch(last + 1 - len(poses), poses[::-1])))
    ways.sort(key=lambda way: -way[0])
    evidence, close = ways[0][0], list[Stretch]()
    margin = BEATEN + _RIVAL_SHARE * max(evidence, 0.0)
    for score, stretch in ways:
        if evidence - score < margin and all(_differ(one, stretch) for one in close):
            close.append(stretch)
    return Found(close[:1], evidence, close[1:])


def _differ(one: Stretch, other: Stretch) -> bool:
    """Tell whether two stretches are at different places for most of the time."""
    scans = np.arange(max(one.first, other.first), min(one.end, other.end))
    apart = (one.poses[scans - one.first] - other.poses[scans - other.first]).T
    apart[YAW] = wrap_all(apart[YAW])
    return bool(2 * within(apart, SAME_PLACE).sum() <= len(scans))


def _trimmed(stretch: Stretch, count: int) -> Stretch:
    """Drop the scans next to a loss, which may fit by chance."""
    head, tail = _NEAR_A_LOSS * (stretch.first > 0), _NEAR_A_LOSS * (stretch.end < count)
    return Stretch(stretch.first + head, stretch.poses[head : len(stretch.poses) - tail])


def _settled(parts: list[Found]) -> int:
    """Return the scan before which a new stretch need not look: the end of the last long one."""
    long = [part.stretches[0].end for part in parts if part.scans > _LONG]
    return long[-1] if long else 0


def _before(parts: list[Found], scan: int) -> list[Found]:
    """Return what is left of earlier stretches, if a new one begins at this scan."""
    kept = []
    for part in parts:
        first, poses = part.stretches[0]
        if len(left := poses[: max(scan - first, 0)]) >= _FEWEST_SCANS:
            evidence = part.evidence * len(left) / len(poses)
            kept.append(Found([Stretch(first, left)], evidence, part.rivals))
    return kept
