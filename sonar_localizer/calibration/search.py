"""Finding the robot from anywhere, with no help from its compass, and again after each loss."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..geometry import Floats, Integers, wrap, wrap_all
from ..sonar.grid import GridMap
from ..tracking.particles import Particles
from ..tracking.pose import bins
from .anchors import Anchors
from .follower import SCALE, YAW, Follower, X, Y, mean_pose
from .track import Stretch

_DENSITY = 3000  # Particles per square metre in a new search: 12 cm by 8 degrees.
_MOST_AT_FIRST, _MOST, _FEWEST = 1_200_000, 100_000, 5000  # Particles of a search.
_PER_BIN, _BIN = 12, 0.25  # The particles kept for each bin, in metres and radians, that has any.
_POWER = 0.5  # A search draws by this power of the weights, to keep faint rivals alive.
# Metres and radians of noise that separate the copies of a search's particle.
_ROUGHENING = np.array([[0.03], [0.03], [0.02]])
_LEAST_ECHOES, _MOST_ECHOES = 60, 600  # The fewest and the most echoes that a search weighs.
_LONG = 150  # Scans. A stretch so long is no false start.
_HYPOTHESES = 8  # A search ends when this many places have nearly all of its particles.
_NEARLY_ALL = 0.97  # The share that counts as nearly all.
_SAME_PLACE, _SAME_YAW = 0.8, 0.5  # Metres and radians within which two hypotheses are one.

# Evidence is the log-likelihood of the echoes against neutral ones, added up over the scans.
_WORST_SCAN = -4.0  # No scan is worth less, as somebody may stand in front of all the sonars.
_LOST = 25.0  # A hypothesis whose evidence has fallen by this much is lost.
_CONVINCING = 15.0  # The least evidence for a stretch to be believed.
_FEWEST_SCANS = 20  # The fewest scans for a stretch to be believed.
# A rival is out when it is behind the best by this much evidence, plus this share of the best's.
_BEATEN, _BEATEN_SHARE = 8.0, 0.02
_FAR_BEHIND = 15.0  # A rival that is behind by this much more is no longer followed.
_NEAR_A_LOSS = 4  # Scans left out beside a loss, as the robot may already have been elsewhere.
_SEARCHES, _SCANS_PER_SEARCH = 3, 300  # A drive gets so many searches, and one per so many scans.
_CHALLENGES = (0.3, 0.6)  # How far into the longest stretch two more searches begin.
_ROUGHLY = np.array([0.15, 0.15, 0.08])  # Standard deviations of a hypothesis's pose.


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


@dataclass(eq=False)
class _Hypothesis:
    particles: Particles
    head_start: float = 0.0
    poses: list[Floats] = field(default_factory=list)
    totals: list[float] = field(default_factory=list)
    """The evidence up to each scan."""
    peak: int = 0
    """Where that was greatest."""

    def advance(self, follower: Follower, scan: int, direction: int) -> None:
        if self.poses:
            self.particles = follower.moved(self.particles, scan - direction, scan)
        particles, evidence = follower.weighed(self.particles, scan)
        self.poses.append(mean_pose(particles))
        self.totals.append((self.totals or [0.0])[-1] + max(evidence, _WORST_SCAN))
        if self.totals[-1] >= self.totals[self.peak]:
            self.peak = len(self.totals) - 1
        self.particles = follower.renewed(particles)

    @property
    def score(self) -> float:
        return self.head_start + self.totals[-1]

    @property
    def is_lost(self) -> bool:
        return self.totals[-1] < self.totals[self.peak] - _LOST

    @property
    def followed(self) -> Floats:
        """Its poses, without those since it began to go astray."""
        doubtful = self.totals[-1] < self.totals[self.peak] - _LOST / 3
        return np.array(self.poses[: self.peak + 1] if doubtful else self.poses)

    def is_at(self, pose: Floats) -> bool:
        x, y, yaw = self.poses[-1] - pose
        return math.hypot(x, y) < _SAME_PLACE / 2 and abs(wrap(yaw)) < _SAME_YAW / 2


def find(follower: Follower, grid: GridMap, starts: Anchors | None) -> Found:
    """Return the stretches of a drive that fit on the map: from the given `starts`, or anywhere."""
    parts: list[Found] = []
    cursor, count = 0, len(follower.scans)
    for _ in range(_SEARCHES + count // _SCANS_PER_SEARCH):
        if cursor > count - _FEWEST_SCANS:
            break
        scan, hypotheses = _search(follower, grid, cursor, starts)
        survivors = _race(follower, hypotheses, range(scan, count))
        part = _in_hindsight(follower, survivors, scan, _settled(parts))
        stretch = part.stretches[0]
        if part.evidence >= _CONVINCING and part.scans >= _FEWEST_SCANS:
            parts = [*_before(parts, stretch.first), part]
        cursor = max(stretch.end, cursor + _FEWEST_SCANS)
    if not parts:
        return Found([], 0.0, [])
    longest = max(parts, key=lambda part: part.scans)
    if starts is None:
        place = next(number for number, part in enumerate(parts) if part is longest)
        for share in _CHALLENGES:
            longest = parts[place] = _challenged(follower, grid, longest, share)
    sure = [part for part in parts if part is longest or not part.rivals]
    stretches = [_trimmed(part.stretches[0], len(follower.scans)) for part in sure]
    return Found(stretches, sum(part.evidence for part in sure), longest.rivals)


def _challenged(follower: Follower, grid: GridMap, part: Found, share: float) -> Found:
    """Search again, this far into a stretch: one search may miss the right place for its twin."""
    stretch = part.longest
    scan, hypotheses = _search(follower, grid, stretch.first + int(share * part.scans), None)
    known = [stretch, *part.rivals]
    survivors = _race(follower, hypotheses, range(scan, stretch.end), known)
    if not survivors:
        return part
    other = _in_hindsight(follower, survivors, scan, stretch.first)
    if not all(_differ(one, other.longest) for one in known):
        return part
    best, second = (other, part) if other.evidence > part.evidence else (part, other)
    if second.evidence < _beaten_at(best.evidence):
        return best
    return best._replace(rivals=[*best.rivals, second.longest, *second.rivals])


def evidence_along(follower: Follower, stretch: Stretch) -> float:
    """Return how well the echoes fit a robot that sets out as in this stretch."""
    hypothesis = _Hypothesis(follower.around(stretch.poses[0], _ROUGHLY))
    for scan in range(stretch.first, stretch.end):
        hypothesis.advance(follower, scan, 1)
    return hypothesis.score


def _in_hindsight(follower: Follower, survivors: list[_Hypothesis], scan: int, stop: int) -> Found:
    """Follow each back from its end, which covers the search too, and any false start before."""
    ways = []
    for survivor in survivors:
        end = scan + len(survivor.followed)
        back = _Hypothesis(follower.around(survivor.followed[-1], _ROUGHLY / 3))
        for earlier in follower.progress(range(end - 1, stop - 1, -1), 'looking back'):
            back.advance(follower, earlier, -1)
            if back.is_lost:
                break
        ways.append(
            (back.totals[back.peak], Stretch(end - len(back.followed), back.followed[::-1]))
        )
    (evidence, best), *others = sorted(ways, key=lambda way: -way[0])
    close = [stretch for score, stretch in others if score >= _beaten_at(evidence)]
    return Found([best], evidence, [stretch for stretch in close if _differ(best, stretch)])


def _differ(one: Stretch, other: Stretch) -> bool:
    """Tell whether two stretches are at different places for most of the time."""
    scans = np.arange(max(one.first, other.first), min(one.end, other.end))
    x, y, yaw = (one.poses[scans - one.first] - other.poses[scans - other.first]).T
    same = (np.hypot(x, y) < _SAME_PLACE) & (np.abs(wrap_all(yaw)) < _SAME_YAW)
    return bool(2 * same.sum() <= len(scans))


def _beaten_at(evidence: float) -> float:
    return evidence - _BEATEN - _BEATEN_SHARE * max(evidence, 0.0)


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


def _search(
    follower: Follower, grid: GridMap, first: int, starts: Anchors | None
) -> tuple[int, list[_Hypothesis]]:
    """Weigh scans from this one on, until few places are left. Returns the scan, and the places."""
    rng, scans = follower.rng, follower.scans
    if starts and starts.known[first:].any():
        first += int(starts.known[first:].argmax())
        particles = follower.around(starts.poses[first], starts.sigmas[first], 2 * _FEWEST)
        coarse = bool(starts.sigmas[first, X] > _SAME_PLACE)
    else:  # A fine table of ranges for a whole map would not fit in memory.
        particles, coarse = _anywhere(follower, grid), True
    end = min(int(np.searchsorted(scans.starts, scans.starts[first] + _MOST_ECHOES)), len(scans))
    for scan in follower.progress(range(first, end), 'searching'):
        if scan > first:
            particles = follower.moved(particles, scan - 1, scan)
        particles, _ = follower.weighed(particles, scan, coarse)
        chance = particles.weight**_POWER
        if particles.size > _MOST or chance.sum() ** 2 < chance @ chance * particles.size / 2:
            particles = particles.resampled(min(particles.size, _MOST), _POWER, rng)
            count = _PER_BIN * len(np.unique(bins(particles.state[:SCALE], _BIN)))
            if (count := max(count, _FEWEST)) < particles.size:
                particles = _some(particles, rng.integers(particles.size, size=count))
            particles.state[:SCALE] += _ROUGHENING * rng.standard_normal((3, particles.size))
        enough = scans.starts[scan + 1] - scans.starts[first] >= _LEAST_ECHOES
        if enough and particles.size < _MOST / 4 and _places(particles)[1] >= _NEARLY_ALL:
            break
    return scan, _places(particles)[0]


def _anywhere(follower: Follower, grid: GridMap) -> Particles:
    rng, free = follower.rng, np.flatnonzero(grid.free)
    count = int(np.clip(_DENSITY * len(free) * grid.resolution**2, 4 * _FEWEST, _MOST_AT_FIRST))
    rows, columns = np.divmod(np.sort(rng.choice(free, count)), grid.free.shape[1])
    points = (np.stack([columns, rows]) + rng.random((2, count))) * grid.resolution
    return follower.at(np.vstack([points, rng.uniform(-math.pi, math.pi, count)]))


def _some(particles: Particles, chosen: Integers) -> Particles:
    weight = particles.weight[chosen]
    return Particles(particles.state[:, chosen], weight / weight.sum())


def _places(particles: Particles) -> tuple[list[_Hypothesis], float]:
    """Return the likeliest clusters, and the share of the tempered weight that is in them."""
    state, weight = particles.state, particles.weight.copy()
    hypotheses: list[_Hypothesis] = []
    while len(hypotheses) < _HYPOTHESES and weight.any():
        centre = state[:SCALE, weight.argmax()]
        turn = wrap_all(state[YAW] - centre[YAW])
        apart = np.hypot(state[X] - centre[X], state[Y] - centre[Y])
        near = np.flatnonzero((apart < _SAME_PLACE) & (np.abs(turn) < _SAME_YAW) & (weight > 0))
        cluster = _some(particles, near)
        cluster.state[YAW] = centre[YAW] + turn[near]
        # A search's weights are rough, so they count for little against the scans to come.
        hypotheses.append(_Hypothesis(cluster, _POWER * math.log(weight[near].sum())))
        weight[near] = 0.0
    return hypotheses, 1 - (weight**_POWER).sum() / (particles.weight**_POWER).sum()


def _race(
    follower: Follower, hypotheses: list[_Hypothesis], scans: range, known: Sequence[Stretch] = ()
) -> list[_Hypothesis]:
    """Follow hypotheses until the best is lost. Returns it, then those that it has not beaten.

    One that joins a `known` stretch is dropped, and so are those that were far behind it.
    """
    for scan in follower.progress(scans, 'following'):
        for hypothesis in hypotheses:
            hypothesis.advance(follower, scan, 1)
        hypotheses.sort(key=lambda hypothesis: -hypothesis.score)
        taken = [one.poses[scan - one.first] for one in known if one.first <= scan < one.end]
        ranked, hypotheses = _close(hypotheses, _FAR_BEHIND), []
        for hypothesis in ranked:
            if not any(map(hypothesis.is_at, taken)):
                hypotheses.append(hypothesis)
                taken.append(hypothesis.poses[-1])
        if not hypotheses or hypotheses[0].is_lost:
            break
    return _close(hypotheses, 0.0) if hypotheses and scans else []


def _close(ranked: list[_Hypothesis], leeway: float) -> list[_Hypothesis]:
    best = ranked[0]
    least = _beaten_at(best.score) - leeway
    return [hypothesis for hypothesis in ranked if hypothesis.score >= least]
