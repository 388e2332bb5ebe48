"""The track that best fits the odometry and the echoes of a whole drive, by least squares.

Each Gauss-Newton step is one pass of a Kalman filter and a Rauch-Tung-Striebel smoother. The
state is a pose, and the steady errors of the odometry and of all the ranges. Residuals are weighed
down as they grow, so an echo from furniture does not pull on the track, and wheels may slip.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..geometry import Floats, wrap_all
from ..sonar.runs import RunIndex
from .anchors import Anchors
from .corrections import Scans
from .echoes import map_ranges
from .fitting import bell
from .track import Stretch, Track

# The factors on an echo's standard deviation in the steps that begin from a rough track.
_COARSE_TO_FINE = (4.0, 3.0, 2.0, 1.5, 1.0, 1.0)
# The slack of the odometry: factors on its noise, from the best wheels to optical flow.
_SLACKS = (0.2, 1.0, 2.5)
# A track that is stretched a little can take furniture for walls, and stay so. Hence it is also
# begun with the error of the wheels' scale held at each of these.
_FIRST_SCALES, _HELD = (-0.02, 0.02), 1e-3
# A slacker track can bend to furniture and to errors of the map. So it must be likelier by this
# much, and by this much more for each scan.
_LEAD, _LEAD_PER_SCAN = 5.0, 0.01

# Standard deviations after a metre or a radian: of the position, and of the yaw by wheels or gyro.
_POSITION_NOISE, _WHEEL_NOISE, _GYRO_NOISE = 0.015, 0.02, 0.003
_LEAST_MOTION = 1e-3  # Metres or radians. Even a robot at rest gets this much of that noise.
_BLIND_SPEED, _BLIND_TURN_RATE = 0.5, 0.6  # Standard deviations where nothing measures them.
_COMPASS_NOISE = 0.03  # Of a compass that measures the turns, after a second, rad.
_STEADY_CHANGE = [0.0006] * 3 + [1e-5] * 2  # The same for the steady errors.
# Of the state at first: x, y and yaw; the errors of the odometry's scale, turn scale and veer; and
# those of the ranges' scale and offset.
_FIRST_SIGMAS = np.array([0.3, 0.3, 0.2, 0.03, 0.2, 0.05, 0.01, 0.03])
_SIZE = len(_FIRST_SIGMAS)
_LEAST_SIGMAS = (0.01, 0.01, 0.01)  # Of a pose, for the errors that many echoes share.
_TAIL = 5.0  # The squared standard deviations at which a step's or an anchor's weight halves.

_RANGE_SIGMA, _SIGMA_PER_METRE = 0.03, 0.015  # Of an echo, with the map's own error, m.
_SLANT_SHARE = 0.3  # Of the change of range across a cone, which a mirror adds to that.
# The likelihood of an echo that is not from the nearest wall, against that of an exact one: if it
# is from furniture or has glanced off that wall, and if it would have passed squarely through it.
_STRAY, _THROUGH = 0.2, 0.07
_ECHO_WORTH = 0.5  # Neighbouring echoes share the map's errors, so each counts as this much.
_PULL = 0.6  # Metres behind an echo to which a wall is sought.
_NUDGE = 0.03  # Metres and radians by which a pose is moved to find the slopes of a range.
_STEEPEST = 2.0  # A range that changes faster with the position has met the edge of a wall.


@dataclass(frozen=True)
class Smoother:
    """Fits tracks to one drive on one map."""

    scans: Scans
    index: RunIndex
    mirror_walls: bool
    anchors: Anchors | None
    slack: float = 1.0
    depths: Floats | None = None
    """By how much each echo of the drive is expected to be longer than the map's range."""

    def with_best_slack(self, rough: Sequence[Stretch]) -> tuple[Smoother, Track]:
        """Find out how good the odometry is. Returns the smoother for that, and its track."""
        tries = [(0, scale) for scale in _FIRST_SCALES] + [(n, None) for n in range(len(_SLACKS))]
        lead, results = _LEAD + _LEAD_PER_SCAN * len(self.scans), []
        for level, scale in tries:
            smoother = replace(self, slack=_SLACKS[level])
            track, evidence = smoother.smoothed(rough, _COARSE_TO_FINE, scale)
            results.append((evidence - level * lead, smoother, track))
        return max(results, key=lambda result: result[0])[1:]

    def smoothed(
        self, rough: Sequence[Stretch], widths: Sequence[float], scale: float | None = None
    ) -> tuple[Track, float]:
        """Improve a track by a step for each width. Also return its log marginal likelihood."""
        count, total = len(self.scans), 0.0
        poses, doubts = np.full((count, 3), np.nan), np.full((count, 3, 3), np.nan)
        numbers = np.full(count, -1)
        for number, stretch in enumerate(rough):
            part = slice(stretch.first, stretch.end)
            state = np.c_[stretch.poses, np.zeros((len(stretch.poses), _SIZE - 3))]
            state[:, 2] = np.unwrap(state[:, 2])
            for step, width in enumerate(widths):
                # A rough track jumps where its filter changed its mind. That is no slip.
                may_slip = step > 0 or width == 1
                state, covariance, evidence = self._step(part, state, width, may_slip, scale)
            poses[part], doubts[part], numbers[part] = state[:, :3], covariance[:, :3, :3], number
            total += evidence
        doubts += np.diag(np.square(_LEAST_SIGMAS))
        position, yaw_sigma = poses[:, 0] + 1j * poses[:, 1], np.sqrt(np.abs(doubts[:, 2, 2]))
        return Track(position, poses[:, 2], doubts[:, :2, :2], yaw_sigma, numbers), total

    def _step(
        self, part: slice, state: Floats, width: float, may_slip: bool, scale: float | None
    ) -> tuple[Floats, Floats, float]:
        """Return a better state for each scan, its covariance, and the evidence for the track."""
        scan, slopes, excess, sigma, square = self._echoes(part, state)
        change, sigma = np.zeros_like(state), sigma * width
        for _ in range(2):  # Weighing again costs less than looking at the map again.
            residual = excess - (change[scan] * slopes).sum(axis=1)
            fit = bell(residual / sigma)
            stray = _STRAY + (_THROUGH - _STRAY) * square * (residual > 0)
            weighted = slopes * (_ECHO_WORTH * fit / (fit + stray) / sigma**2)[:, None]
            information, pull = np.zeros((len(state), _SIZE, _SIZE)), np.zeros_like(state)
            np.add.at(information, scan, weighted[:, :, None] * slopes[:, None])
            np.add.at(pull, scan, weighted * residual[:, None])
            now = state + change
            if self.anchors:
                apart = self.anchors.poses[part] - now[:, :3]
                apart[:, 2] = wrap_all(apart[:, 2])
                weight = np.nan_to_num(1 / (self.anchors.sigmas[part] ** 2 + apart**2 / _TAIL))
                information[:, range(3), range(3)] += weight
                pull[:, :3] += weight * np.nan_to_num(apart)

            pull[0, 3:] -= now[0, 3:] / _FIRST_SIGMAS[3:] ** 2  # Steady errors are likely small.
            if scale is not None and width > 1:
                information[0, 3, 3] += _HELD**-2
                pull[0, 3] += (scale - now[0, 3]) * _HELD**-2
            jacobian, misfit, noise = self._motion(part, now)
            squares = misfit[:, :3] ** 2 / noise[:, :3] / _TAIL
            slip = 1 + np.c_[squares[:, 0] + squares[:, 1], squares[:, 2]]
            noise[:, :3] *= slip[:, (0, 0, 1)] if may_slip else 1
            step, covariance, complexity = _solve(jacobian, misfit, noise, information, pull)
            change, may_slip = change + step, True
        echoes = _ECHO_WORTH * np.log((fit + stray) / _STRAY).sum()
        return state + change, covariance, echoes - _TAIL / 2 * np.log(slip).sum() - complexity

    def _echoes(self, part: slice, state: Floats) -> tuple[Any, ...]:
        """Linearize the map's ranges about a track, for the echoes that have a wall near.

        Returns each one's scan, the slopes of its range by the state, how much longer it is than
        that range, its standard deviation, and how squarely it meets the wall, from 0 to 1.
        """
        scans = self.scans
        chosen = np.arange(scans.starts[part.start], scans.starts[part.stop])
        scan = scans.drive.scan_of[chosen] - part.start
        ranges, cone = scans.pings.range[chosen], scans.pings.field_of_view[chosen]
        found = []
        for nudge in np.vstack([np.zeros(3), _NUDGE * np.eye(3)]):
            x, y, yaw = (state[scan, :3] + nudge).T
            apex, axis = scans.placed(chosen, x + 1j * y, yaw)
            found.append(map_ranges(self.index, apex, axis, cone / 2, ranges + _PULL))
        expected, *nudged = np.nan_to_num(found, posinf=np.nan)
        slopes = (np.array(nudged) - expected).T / _NUDGE
        smooth = np.hypot(*slopes.T[:2]) < _STEEPEST
        smooth &= np.abs(slopes[:, 2]) < _STEEPEST * (ranges + np.abs(scans.pings.apex[chosen]))
        if self.depths is not None:
            expected = expected + self.depths[chosen]
            smooth &= ~np.isnan(expected)
        slant = _SLANT_SHARE * slopes[:, 2] * cone * self.mirror_walls
        sigma = np.hypot(_RANGE_SIGMA + _SIGMA_PER_METRE * ranges, slant)
        slopes = np.c_[slopes, np.zeros((len(scan), 3)), ranges, np.ones(len(scan))]
        excess = ranges - expected - (slopes * state[scan])[:, 3:].sum(axis=1)
        columns = scan, slopes, excess, sigma, bell(slant / _RANGE_SIGMA)
        return tuple(column[smooth] for column in columns)

    def _motion(self, part: slice, state: Floats) -> tuple[Floats, Floats, Floats]:
        """Linearize the step from each scan to the next.

        Returns its Jacobian, the state that it leads to less the track's, and its variances.
        """
        scans, links = self.scans, slice(part.start, part.stop - 1)
        step, turn, blind = scans.step[links], scans.turn[links], scans.blind[links]
        _, _, yaw, scale, turn_scale, veer, *_ = state[:-1].T
        extra = turn_scale * turn + veer * step.real
        aimed = step * np.exp(1j * (yaw + extra / 2))
        moved = aimed * (1 + scale)
        misfit = state[:-1] - state[1:]
        misfit[:, :3] += np.c_[moved.real, moved.imag, turn + extra]
        jacobian = np.tile(np.eye(_SIZE), (len(step), 1, 1))
        jacobian[:, :2, 2] = np.c_[-moved.imag, moved.real]
        jacobian[:, :2, 3] = np.c_[aimed.real, aimed.imag]
        jacobian[:, 2, 4:6] = np.c_[turn, step.real]

        motion = np.abs(step) + np.abs(turn) + _LEAST_MOTION
        turn_noise = _GYRO_NOISE if scans.drive.by_gyro else _WHEEL_NOISE
        sigmas = [self.slack * _POSITION_NOISE] * 2 + [self.slack * turn_noise]
        noise = motion[:, None] * np.square(sigmas + _STEADY_CHANGE)
        noise[:, :2] += np.square(_BLIND_SPEED * blind[:, None])
        noise[:, 2] += (_BLIND_TURN_RATE * scans.blind_turn[links]) ** 2 + _COMPASS_NOISE**2 * blind
        return jacobian, misfit, noise


def _solve(
    jacobian: Floats, misfit: Floats, noise: Floats, information: Floats, pull: Floats
) -> tuple[Floats, Floats, float]:
    """Filter and smooth a linear chain, whose measurements are given in information form.

    Returns the means, the covariances, and the Occam term of the log marginal likelihood.
    """
    means, covariances = np.zeros_like(pull), np.zeros_like(information)
    prior_means, priors = means.copy(), covariances.copy()
    priors[0], identity = np.diag(_FIRST_SIGMAS**2), np.eye(_SIZE)
    for k in range(len(means)):
        if k:
            move = jacobian[k - 1]
            prior_means[k] = move @ means[k - 1] + misfit[k - 1]
            priors[k] = move @ covariances[k - 1] @ move.T + identity * noise[k - 1]
        covariances[k] = np.linalg.solve(identity + priors[k] @ information[k], priors[k])
        means[k] = prior_means[k] + covariances[k] @ (pull[k] - information[k] @ prior_means[k])
    gains = np.linalg.solve(priors[1:], jacobian @ covariances[:-1])
    for k, gain in reversed(list(enumerate(gains))):
        means[k] += (means[k + 1] - prior_means[k + 1]) @ gain
        covariances[k] += gain.T @ (covariances[k + 1] - priors[k + 1]) @ gain
    return means, covariances, np.linalg.slogdet(identity + priors @ information)[1].sum() / 2
