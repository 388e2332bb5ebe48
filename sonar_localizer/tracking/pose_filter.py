"""A particle filter that lives inside the set, and picks its likeliest pose."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Floats
from ..sets.boxes import Mask
from ..sonar.floor import Floor
from ..sonar.grid import GridMap
from .echo_model import EchoModel
from .model import Model
from .motion import Travel
from .outline import Outline
from .particles import OFFSET, Particles, X, Y, draw
from .pose import bins
from .pose_set import PoseSet
from .readings import Pings

_SEED = 0  # Any fixed number makes a replay repeatable.
_FEWEST_SCATTERED = 1000  # Particles, however small the set that they are drawn from.
_MOST = 80_000  # Particles that are kept from one update to the next.
_MOST_AT_FIRST = 1_200_000  # Particles that one scan of a new search weighs.
_DENSITY = 1000  # Particles per square metre and radian in a new search: 10 cm by 6 degrees.
_FEW_YAWS = 0.2  # Radians. A tighter compass saves no more particles, as positions need them.
_START_PARTICLES = 5000  # Around a given start.
_ROUGH_YAW, _ROUGH_START_PARTICLES = 1.0, 20_000  # A start with more radians of error gets more.
_BIN, _PER_BIN = 0.2, 10  # The particles kept for each bin, in metres and radians, that has any.
_MANY = 12_000  # So many particles are a search, and are weighed by a coarse table.
# Square metres. Particles spread over more are a search too: a fine table would take seconds to
# build.
_WIDE = 150
_SEARCH_POWER = 0.5  # A search draws by this power of the weights, to keep faint rivals alive.
# Metres and radians of noise that separate the copies of a search's particle.
_ROUGHENING = np.array([[0.03], [0.03], [0.02]])
_FIRST_POWER = 0.6  # The first scan repeats no earlier one's mistakes, so is worth more.
# A search's particles are sparse, and luck decides which place has one that fits exactly. So one
# scan weighs no more than this many echoes, until the particles have gathered.
_ECHOES_IN_SEARCH = 2.5
_OUTSIDE = -3.0  # Log of the factor for a particle that is outside the set.

_HINT_SIGMA = 0.4  # Radians: the usual error of a compass indoors.
_HINT_SHARE = 0.7  # The share of the way on which its error is the usual one, and not far larger.
_HINT_LASTS = 2.0  # Metres over which its error changes. Readings closer than that count as one.
_COMPASS_WRONG = 0.05  # The chance, at a start, that a bound compass is far off.
_COMPASS_PULL = 0.15  # The log-likelihood that a yaw at a bound compass's limit loses at each scan.
_BEYOND_COMPASS = 0.4  # The most that any yaw loses, so that the map can overrule the compass.
# The share of the particles beyond that limit that take the compass's yaw at each scan.
_REJOIN = 0.05
# In a dispute that share follows the turn: wheels slip in turns, whereas steel acts on a straight.
_REJOIN_ON_STRAIGHT, _REJOIN_PER_RADIAN, _MOST_REJOINING = 0.01, 1.0, 0.3
_SHARPEST_COMPASS = 1e-3  # Radians. A bound of zero is taken for this.


class YawPrior(NamedTuple):
    """Where the yaw offset is, and where in that it is likelier."""

    middle: float = 0.0
    half_width: float = math.pi
    hint: float | None = None
    by_compass: bool = False
    """The interval is a compass's, which the map may overrule."""


class PoseFilter:
    """Its random numbers are seeded, so the same inputs give the same poses."""

    def __init__(self) -> None:
        self.particles: Particles | None = None
        self._rng = np.random.default_rng(_SEED)
        self._scans = 0

    @property
    def is_searching(self) -> bool:
        """Whether the particles are too many, or too scattered, to be weighed finely."""
        if self.particles is None or self.particles.size > _MANY:
            return True
        x, y = self.particles.state[:OFFSET]
        if (np.ptp(x) + 1) * (np.ptp(y) + 1) <= _WIDE:
            return False
        return len(np.unique(np.floor(x) + 1j * np.floor(y))) > _WIDE

    @property
    def current(self) -> Particles:
        """The particles, of which there must be some."""
        if self.particles is None:
            raise RuntimeError('there are no particles yet')
        return self.particles

    def blur(self, sigmas: tuple[float, float, float]) -> None:
        """Spread the particles in x, y and yaw, as the first of a new search."""
        if self.particles:
            self.particles = self.particles.resampled(_START_PARTICLES, 1.0, self._rng)
            noise = self._rng.normal(0, sigmas, (_START_PARTICLES, 3))
            self.particles.state[: OFFSET + 1] += noise.T
        self._scans = 0

    def carry_over(self, old: GridMap, new: GridMap) -> None:
        """Express the particles in the frame of another grid of the same map frame."""
        if self.particles:
            state = self.particles.state.copy()
            state[:OFFSET] = new.to_grid(old.to_map(state[:OFFSET].T)).T
            state[OFFSET] += old.origin[2] - new.origin[2]
            self.particles = self.particles._replace(state=state)

    def forget(self) -> None:
        """Drop every particle."""
        self.particles, self._scans = None, 0

    def start_around(self, centre: Floats, radius: float, yaw: YawPrior, model: Model) -> None:
        """Put particles around a given start, whose rim is taken for three sigma."""
        rng, count = self._rng, _START_PARTICLES
        if yaw.half_width > _ROUGH_YAW:
            count = _ROUGH_START_PARTICLES
        x, y = rng.normal(centre[:, None], radius / 3, (2, count))
        offsets = self._offsets(yaw, count)
        if yaw.half_width < math.pi / 2:
            offsets = rng.normal(yaw.middle, yaw.half_width / 3, count)
        self.particles, self._scans = Particles.at(np.stack([x, y, offsets]), model, rng), 0
        if yaw.by_compass:  # A wrong heading_offset is the commonest mistake of all.
            others = self.particles.with_offsets(rng.uniform(-math.pi, math.pi, count))
            self.particles = self.particles.joined(others, _COMPASS_WRONG)

    def scatter(
        self, poses: PoseSet, floor: Floor, yaw: YawPrior, model: Model, share: float, anew: bool
    ) -> None:
        """Add particles from all over a set, with this share of the weight.

        A search that begins `anew` gets many more than are added to one that is under way.
        """
        rng, lattice = self._rng, poses.cells[0]
        yaws = 2 * poses.slices.half_width if poses.has_yaw else max(2 * yaw.half_width, _FEW_YAWS)
        wanted = _DENSITY * len(poses) * poses.side**2 * yaws
        count = int(min(max(wanted, _FEWEST_SCATTERED), _MOST_AT_FIRST if anew else _MOST / 2))
        cells = np.sort(rng.integers(len(poses), size=count))
        points = poses.corners.take(cells, axis=1) + poses.side * rng.random((2, count))
        if poses.has_yaw:
            offsets = poses.slices.middles[lattice.take(cells)] + yaws * (rng.random(count) - 0.5)
        else:
            offsets = self._offsets(yaw._replace(hint=None), count)
        fresh = np.vstack([points, offsets])
        on_floor = floor.touches(np.stack([points, points]).T)
        new = Particles.at(fresh[:, on_floor] if on_floor.any() else fresh, model, rng)
        if yaw.hint is not None:
            new, _ = new.weighed(_hint_likelihood(new.offsets_from(yaw.hint)))
        self.particles = self.particles.joined(new, share) if self.particles else new

    def move(self, motion: Travel, model: Model) -> None:
        """Follow the odometry."""
        if self.particles:
            self.particles = self.particles.moved(motion, model, self._rng)

    def weigh(self, echo_model: EchoModel, pings: Pings, chosen: Mask) -> float:
        """Weigh by some echoes. Returns the log-likelihood of these, against neutral ones."""
        if not (self.particles and chosen.any()):
            return 0.0
        poses = self.particles.state[: OFFSET + 1]
        searching = self.is_searching
        scores = echo_model.log_likelihood(poses, pings, chosen, searching)
        power = max(echo_model.sensor.power, 0.0 if self._scans else _FIRST_POWER)
        if searching:
            power = min(power, _ECHOES_IN_SEARCH / np.count_nonzero(chosen))
        self._scans += 1
        self.particles, evidence = self.particles.weighed(power * scores.astype(float))
        return evidence

    def follow_hint(self, hint: float, driven: float) -> None:
        """Favour the yaw offset that an indoor compass gives, after so many metres."""
        if self.particles and driven:
            scores = _hint_likelihood(self.particles.offsets_from(hint))
            self.particles, _ = self.particles.weighed(scores * min(driven / _HINT_LASTS, 1))

    def follow_compass(self, middle: float, error: float) -> None:
        """Favour the yaw offsets within a compass's bound, yet let the map overrule it."""
        self.keep_within(middle, error, _REJOIN)
        apart = self.current.offsets_from(middle) / max(error, _SHARPEST_COMPASS)
        scores = -np.minimum(_COMPASS_PULL * np.square(apart), _BEYOND_COMPASS)
        self.particles, _ = self.current.weighed(scores)

    def try_compass(self, middle: float, error: float, turned: float) -> None:
        """Give some particles the yaw of a compass that is in dispute, for the map to judge."""
        share = min(_REJOIN_ON_STRAIGHT + _REJOIN_PER_RADIAN * turned, _MOST_REJOINING)
        self.keep_within(middle, error, share)

    def keep_within(self, middle: float, error: float, share: float = 1.0) -> None:
        """Move a share of the yaw offsets that are outside an interval into it."""
        if self.particles:
            apart = self.particles.offsets_from(middle)
            beyond = np.flatnonzero(np.abs(apart) > error)
            moved = beyond[self._rng.random(len(beyond)) < share]
            apart[moved] = self._rng.uniform(-error, error, len(moved))
            self.particles = self.particles.with_offsets(middle + apart)

    def confine(self, outline: Outline) -> float:
        """Weaken the particles that are outside the set. Returns the weight that was inside."""
        if not self.particles:
            return 0.0
        inside = outline.holds(self.particles.state[X], self.particles.state[Y])
        share = float(self.particles.weight @ inside)
        if not inside.all():
            self.particles, _ = self.particles.weighed(np.where(inside, 0.0, _OUTSIDE))
        return share

    def resample(self, fewest: int, keep_faint: bool, compact: bool) -> None:
        """Draw a new generation if the weights have become uneven, of a size that suits them."""
        particles, rng = self.particles, self._rng
        if not particles:
            return
        power = _SEARCH_POWER if keep_faint else 1.0
        chance = particles.weight**power
        if (
            particles.size <= (2 * fewest if compact and not keep_faint else _MOST)
            and chance.sum() ** 2 > (chance @ chance) * particles.size / 2
        ):
            return
        count = fewest
        if keep_faint or not compact:
            likely = particles.state.take(draw(chance, min(particles.size, _MOST), rng), axis=1)
            count = min(max(_PER_BIN * len(np.unique(bins(likely, _BIN))), fewest), _MOST)
        new = particles.resampled(count, power, rng)
        if particles.size > _MANY:
            new.state[: OFFSET + 1] += _ROUGHENING * rng.standard_normal((3, count), np.float32)
        self.particles = new

    def _offsets(self, yaw: YawPrior, count: int) -> Floats:
        offsets = yaw.middle + yaw.half_width * self._rng.uniform(-1, 1, count)
        if yaw.hint is not None:
            hinted = round(_HINT_SHARE * count)
            offsets[:hinted] = self._rng.normal(yaw.hint, _HINT_SIGMA, hinted)
        return offsets


def _hint_likelihood(apart: Floats) -> Floats:
    """Return the log-likelihood of these errors of an indoor compass."""
    usual = np.exp(-0.5 * np.square(apart / _HINT_SIGMA)) / (_HINT_SIGMA * math.sqrt(math.tau))
    return np.asarray(np.log(_HINT_SHARE * usual + (1 - _HINT_SHARE) / math.tau))
