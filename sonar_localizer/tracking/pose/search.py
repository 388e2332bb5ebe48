"""Finding the robot: try every pose of a region, and follow each place until it is beaten."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...geometry import Floats, Integers, compose
from ...sets.boxes import Boxes
from ...sonar.floor import Floor
from ..work import Pacer, Steps
from .filter import Filter, Observation
from .guess import SAME_PLACE, Guess, apart_from, best_guess, within
from .particles import SCALE, YAW, Particles
from .places import PARTICLE_WORK, regrouped

# Evidence is the log-likelihood of the echoes against neutral ones, added up over the scans.
_CONVINCING = 8.0  # The evidence that the last place needs.
_HOPELESS = 20.0  # When the evidence has fallen by this much, the right place has no particle.

_SEEDS = 24  # Particles of the first scan, for each cell of the search's table and a whole turn.
_KEPT = 0.25  # The share of those that may be kept from one scan to the next.
_TILE = 2  # Cells along the side of the squares over which they are spread.
_FEWEST_SEEDS = 20_000
_HEAD_START = 0.3  # The share of the weight that a pose which was lost begins with.
_PIECE = 40_000  # Particles that are weighed in one step of the work.
_PATIENCE = 100  # Scans. A search that is so far behind keeps half as many particles.
_ROUGHENING = np.array([[0.02], [0.02], [0.015]])  # Metres and radians of noise that part copies.
_SAMPLE = 4000  # Particles that stand for all the others in a guess.
_CPU_SHARE = 0.5  # Of the robot's time, at the most.
_FIRST_SECONDS = 0.3  # For which it works at the start, before any time has passed.
_OVERHEAD = 8  # Moving and drawing a particle is as much work as so many echoes.


class Search:
    """Goes through the scans at its own pace, so that no update is late on a floor of any size."""

    def __init__(
        self,
        particle_filter: Filter,
        yaw: tuple[float, float] = (0.0, math.pi),
        disk: tuple[Floats, float] | None = None,
        likely: Particles | None = None,
    ) -> None:
        """Search an interval of yaws on the floor, or in a disk of it; some particles first."""
        self._filter = particle_filter
        self.evidence = self._peak = 0.0
        tiles = _tiles(
            particle_filter.floor, _TILE * particle_filter.echo_model.search_spacing, disk
        )
        cells = len(tiles) * _TILE**2
        self._seeds = max(_SEEDS * cells * max(yaw[1] / math.pi, _KEPT), _FEWEST_SEEDS)
        self.particles = likely or self._scattered(tiles, yaw, _SAMPLE)
        """As they were after the last scan that has been worked through."""
        self._places: Floats | None = None
        self._member: Integers | None = None
        self.is_open = True
        """Whether more places may fit than are told apart."""
        self._unseeded: tuple[Boxes, tuple[float, float], Particles | None] | None
        self._unseeded = tiles, yaw, likely
        self._pacer = Pacer(self._take, _FIRST_SECONDS * _CPU_SHARE)
        self._scans = self._pacer.backlog

    def work(self, seconds: float) -> None:
        """Let some of the robot's time pass."""
        self._pacer.grant(_CPU_SHARE * seconds)

    def follow(self, scan: Observation) -> None:
        """Take a scan, and work through it at once if enough time has passed."""
        if any(scan.stride) or len(scan.steady):
            self._scans.append(scan)
        self._pacer.end_update()

    @property
    def places(self) -> Floats:
        """The poses that fit, shaped (3, places), the likeliest first. See `is_open`."""
        places = self._places if self._places is not None else self._sample().pose[:, None]
        return np.array([self._brought_forward(pose) for pose in places.T]).T

    @property
    def is_convincing(self) -> bool:
        """Whether a few places fit well, and no others do."""
        return not self.is_open and self.evidence >= _CONVINCING

    @property
    def is_decided(self) -> bool:
        """Whether one place fits well, and no other does."""
        return self.is_convincing and not self._scans and self.places.shape[1] == 1

    @property
    def has_failed(self) -> bool:
        """Whether no place fits any more."""
        return self.evidence < self._peak - _HOPELESS

    def lead_over(self, pose: Floats) -> float:
        """Return the log-odds that the robot is in some other place than a pose's."""
        for scan in reversed(self._scans):  # Go back to the last scan that was worked through.
            back = scan.stride.reversed()
            pose = np.array(compose(tuple(pose), (back.step.real, back.step.imag, back.turn)))
        state, weight = self.particles
        share = float(weight @ within(apart_from(state, pose), SAME_PLACE))
        return -math.log(share) if share else math.inf

    def guess(self) -> Guess:
        """Return the likeliest pose so far."""
        guess = self._sample()
        return guess._replace(pose=self._brought_forward(guess.pose))

    def _sample(self) -> Guess:
        particles = self.particles
        if particles.size > _SAMPLE:
            particles = particles.resampled(_SAMPLE, particles.weight, self._filter.rng)
        return best_guess(particles)

    def _brought_forward(self, pose: Floats) -> Floats:
        now = pose[0], pose[1], pose[YAW]
        for scan in self._scans:
            now = compose(now, (scan.stride.step.real, scan.stride.step.imag, scan.stride.turn))
        return np.array(now)

    def _take(self, scan: Observation) -> Steps[None]:
        """Work through one scan. The first scatters the particles."""
        if self._unseeded:
            particles = yield from self._weighed(self._seeded(*self._unseeded), scan, _KEPT)
        else:
            particles = yield from self._weighed(self._pieces(), scan, 1.0)
        most = round(_KEPT * self._seeds / (1 + len(self._scans) / _PATIENCE))
        places = yield from regrouped(particles, self._member, most, self._filter.rng)
        self.particles, self._places, self._member, self.is_open = places
        self._unseeded = None

    def _weighed(
        self, pieces: Iterator[Particles], scan: Observation, share: float
    ) -> Steps[Particles]:
        """Move and weigh the pieces, keep a share of each, and add up the evidence."""
        rng, echo_model, parts, totals = self._filter.rng, self._filter.echo_model, [], []
        for piece in pieces:
            piece, work = self._filter.moved(piece, scan), piece.size * _OVERHEAD / 2
            scores = self._filter.compass_scores(piece, scan) + self._filter.floor_scores(
                piece, scan
            )
            if len(scan.steady):
                scores += echo_model.search_scores(
                    piece.state[:SCALE], scan.pings, scan.news, scan.steady
                )
                work += piece.size * len(scan.steady) / math.sqrt(share)  # Tables are built, too.
            piece, total = piece.weighed(scores)
            if share < 1:
                piece = piece.resampled(math.ceil(share * piece.size), np.sqrt(piece.weight), rng)
            parts.append(piece)
            totals.append(total)
            yield PARTICLE_WORK * work
        total = float(np.logaddexp.reduce(totals))
        self.evidence += total
        self._peak = max(self._peak, self.evidence)
        weights = [
            part.weight * math.exp(own - total) for part, own in zip(parts, totals, strict=True)
        ]
        return Particles(np.hstack([part.state for part in parts]), np.concatenate(weights))

    def _pieces(self) -> Iterator[Particles]:
        state, weight = self.particles
        for begin in range(0, len(weight), _PIECE):
            piece = state[:, begin : begin + _PIECE].copy()
            piece[:SCALE] += _ROUGHENING * self._filter.rng.standard_normal(piece[:SCALE].shape)
            yield Particles(piece, weight[begin : begin + _PIECE])

    def _seeded(
        self, tiles: Boxes, yaw: tuple[float, float], likely: Particles | None
    ) -> Iterator[Particles]:
        rest = 1.0
        if likely:
            rest -= _HEAD_START
            yield likely._replace(weight=_HEAD_START * likely.weight)
        for part in np.array_split(tiles, min(math.ceil(self._seeds / _PIECE), len(tiles))):
            share = len(part) / len(tiles)
            piece = self._scattered(part, yaw, math.ceil(share * self._seeds))
            yield piece._replace(weight=rest * share * piece.weight)

    def _scattered(self, tiles: Boxes, yaw: tuple[float, float], count: int) -> Particles:
        """Spread particles evenly over the floor of some tiles."""
        rng, own = self._filter.rng, tiles[np.arange(count) * len(tiles) // count]
        points = own[:, :, 0] + np.ptp(tiles[0, 0]) * rng.random((count, 2))
        on_floor = self._filter.floor.has_points(*points.T)
        points = points[on_floor] if on_floor.any() else points
        yaws = yaw[0] + yaw[1] * rng.uniform(-1, 1, len(points))
        return self._filter.at(np.vstack([points.T, yaws]))


def _tiles(floor: Floor, side: float, disk: tuple[Floats, float] | None) -> Boxes:
    """Return the squares of this side that have some floor: all, or those of a disk."""
    tiles = floor.tiles(side)
    tiles = tiles[floor.touches(tiles)]
    if disk:
        apart = np.hypot(*(tiles.mean(axis=2) - disk[0]).T)
        tiles = tiles[apart <= max(disk[1] + side / 2, apart.min())]
    return np.asarray(tiles)
