"""From a drive to its track and its corrections: search, then smooth and fit in turn."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..geometry import Floats, wrap_all
from ..sonar.grid import GridMap
from ..sonar.range_table import Singles
from ..tracking import PROFILES, Model
from ..tracking.pose.echo_model import EchoModel
from ..tracking.pose.filter import Filter
from ..tracking.pose.likelihood import SpecularModel
from ..tracking.pose.particles import YAW
from ..tracking.scene import Scene
from .anchors import Anchors
from .compass import CompassErrors, require_useful
from .corrections import Corrections, OdometryCorrection, RangeCorrection, Scans
from .drive import Drive, mirrored, turned_over
from .echoes import Echoes
from .findings import ADVISED_LENGTH, Undecided
from .follower import BY_GYRO, BY_WHEELS, Follower, Progress
from .furniture import furniture_depths, learn_furniture
from .gyro import steadiest
from .odometry import fit_odometry
from .rangers import alternatives, mended
from .ranges import profile_finding
from .search import Found, evidence_along, find
from .smoother import Smoother
from .sonars import agreements, fit_sonars
from .track import Stretch, Track

_SHORTEST = 4.0  # Metres of driving that tell anything.
# The unit and the zero of all evidence here. The tracker tunes its own for other ends.
_POWERS, _NEUTRAL = {'ultrasonic': 0.25, 'diffuse': 1.0}, 0.25
# Evidence per echo. Drives have 0.23 to 0.45 on their own maps. One that is shrunk or stretched
# can reach 0.17 on another, so a fit that is less than good must need no large correction.
_CLEAR_FIT, _GOOD_FIT, _LEAST_FIT = 0.35, 0.21, 0.18
_ALTERED = (
    0.88  # The share of its fit that counts, for a drive that is not read as it was recorded.
)
_SMALL_CORRECTION = 0.12  # The largest change of scale that a drive with a poor fit may need.
_LEAST_COVER = 0.6  # The share of the scans that must have a pose.
_FAR = 8.0  # Metres. In the model of mirror-like walls, even an exact echo so long says little.
_FULL_COVER = 0.9  # With a smaller share, other readings of the drive are tried.
_MAP_SCALES = (1.15, 0.87, 1.32, 0.75)  # By which a plan may be drawn too large.
_WRONG_SCALES = (2.0, 0.5)  # Drivers halve the sound's round trip twice, or not at all.
# The limits of a range scale, and the factor from one that is tried to the next.
_SCALES, _SCALE_STEP = (0.4, 2.5), 1.09
_TUNING_SCANS = 100  # Each scale is judged on this many scans.
_CLEARLY = 0.04  # The share by which the evidence must rise for the next scale to be taken.
_OTHER_SCALE = 0.12  # A greater change is worth a new search. The fits take out a smaller one.
_LEAST_AGREEMENT = 0.35  # The share of the shorter half of the echoes that must end up agreeing.
_AGREES = 0.15  # Metres from the map's range within which an echo agrees.
# The fewest and the most rounds of smoothing and fitting. The track absorbs part of each error, but
# less each time.
_ROUNDS = (1, 6)
_FURNITURE_ROUNDS = 3
_SETTLED = 0.006  # Metres. The rounds end when 95% of the corrected ranges change by less.
_SHORT = (
    'the drive is too short to tell: it has {:.1f} m with echoes; '
    f'record {ADVISED_LENGTH:g} m or more, with turns both ways, near walls'
)
_NOWHERE = (
    'the ranges fit nowhere on the map{}; check that it is the map of this place, {}the mounts of '
    'the sonars, and that ranges and odometry are in metres'
)
_GIVE_START = '; or give --start or a reference'
_TURNED_OVER = (
    'the odometry turns the wrong way: the drive fits the map only with left and right swapped; '
    "swap the wheels' encoders in its driver, as a turn to the left must raise the yaw"
)
_AMBIGUOUS = (
    'the drive is ambiguous: it fits {} places about as well; the building may be symmetric, '
    'so give --start, or record a longer drive through its distinctive parts'
)


class Ambiguous(Undecided):
    """Several tracks fit."""

    def __init__(self, offsets: list[float], places: int) -> None:
        super().__init__(_AMBIGUOUS.format(places))
        self.offsets = offsets
        """The `heading_offset` of each, best first; none without a compass."""


class Survey(NamedTuple):
    """A drive that has been localized."""

    grid: GridMap
    """With the furniture that was learnt, if that was asked for."""
    scans: Scans
    """With the corrections that were found."""
    track: Track
    echoes: Echoes
    """Against the map's walls."""
    furnished: Echoes
    """The same, against its walls and its furniture."""
    recorded: Floats
    """Their ranges before the corrections."""
    profile: str
    is_mirrored: bool
    """The drive fits only if its compass, which measures the turns, is read the other way round."""
    overrules_start: bool
    """A start was given, and the drive fits only elsewhere."""
    mended: dict[str, str]
    """The sonars' parameters that the robot misstates, each with a warning."""


class _AmongFurniture(SpecularModel):
    """An echo that is too short for the map is nearly as likely as a neutral one."""

    def likelihood(self, near: Singles, far: Singles, measured: Singles, blur: Singles) -> Singles:
        return np.maximum(super().likelihood(near, far, measured, blur), measured < near)


class _Scales(NamedTuple):
    """By which the ranges and the odometry's distances are multiplied."""

    ranges: float = 1.0
    wheels: float = 1.0


class _Attempt(NamedTuple):
    reading: Drive
    scales: _Scales
    scans: Scans
    """Of that drive, by its gyro if it has one."""
    found: Found
    starts: Anchors | None

    @property
    def fit(self) -> float:
        """The evidence of an echo. Shrinking the ranges shrinks their errors, which is no merit."""
        shrunk = _POWERS[_first_profile(self.reading)] * min(math.log(self.scales.ranges), 0.0)
        return self.found.evidence / len(self.scans.drive.pings) + shrunk

    @property
    def cover(self) -> float:
        return self.found.scans / len(self.scans)


@dataclass
class Surveyor:
    """Localizes drives on one map."""

    grid: GridMap
    unknown_space: str
    progress: Progress
    start: Anchors | None = None
    reference: Anchors | None = None
    learns: bool = False
    """Whether it learns the furniture."""

    def __post_init__(self) -> None:
        self._model = Model(unknown_space=self.unknown_space)
        self._scene = Scene(self.grid, self._model)
        self._echo_models: dict[str, EchoModel] = {}

    def survey(self, drive: Drive) -> Survey:
        """Return the track and the corrections, or raise Undecided."""
        if drive.has_odometry:
            _require_length(float(np.abs(np.diff(drive.path.position[drive.instants])).sum()))
        elif self.reference:
            yaws = self.reference.poses[:, YAW], self.reference.sigmas[:, YAW]
            require_useful(*(CompassErrors.of(way, *yaws) for way in (drive, mirrored(drive))))
        attempt = self._best_attempt(drive)
        is_turned = attempt.reading.path is not drive.path
        if drive.has_odometry and is_turned:
            raise Undecided(_TURNED_OVER)
        smoother, track, profile = self._refined(attempt, _first_profile(drive))
        if attempt.found.rivals and profile == 'diffuse':  # Such echoes tell places apart better.
            again = find(self._follower(smoother.scans, profile), attempt.starts)
            if again.stretches:
                again = again._replace(evidence=attempt.found.evidence)  # It is in other units.
                attempt = attempt._replace(scans=smoother.scans, found=again)
                smoother, track, profile = self._refined(attempt, profile)
        echoes, rivals = self._echoes(smoother.scans, track), attempt.found.rivals
        if not _is_credible(attempt.fit, smoother.scans.corrections, echoes):
            raise self._nowhere(drive)
        _require_length(track.length(drive.stamps))
        if rivals:
            raise Ambiguous(self._offsets(attempt.reading, attempt.found), 1 + len(rivals))
        grid = self.grid
        if self.learns:
            grid, track = self._furnished(smoother, track, profile)

        scans = Scans(attempt.reading, smoother.scans.corrections)
        for _ in range(2):  # The wheels get corrections of their own, if a gyro steered the track.
            odometry = fit_odometry(scans, track)
            scans = Scans(scans.drive, replace(scans.corrections, odometry=odometry))
        echoes = self._echoes(scans, track)
        heard = Echoes.of(scans, track, Scene(grid, self._model).likely_index)
        ranges = np.array([ping.range for ping in drive.pings])[track.known[drive.scan_of]]
        elsewhere = self.start is not None and not self.start.agrees(0, track.position[0])
        faults = mended(drive.rangers, scans.drive.rangers)
        return Survey(
            grid, scans, track, echoes, heard, ranges, profile, is_turned, elsewhere, faults
        )

    def _refined(self, attempt: _Attempt, profile: str) -> tuple[Smoother, Track, str]:
        """Smooth the track on the walls, and fit the corrections and the profile, in turns."""
        rough, scans = attempt.found.stretches, attempt.scans
        anchors, first = attempt.starts, complex(*rough[0].poses[0, :2])
        if anchors and anchors is self.start and (rough[0].first or not anchors.agrees(0, first)):
            anchors = None
        smoother = Smoother(scans, self._scene.index, PROFILES[profile].mirror_walls, anchors)
        smoother, track = smoother.with_best_slack(rough)
        for number in self.progress(range(_ROUNDS[1]), 'rounds of fitting'):
            before, used = self._echoes(scans, track), profile
            sonars = fit_sonars(scans, before, smoother.mirror_walls)
            scans = Scans(scans.drive, Corrections(fit_odometry(scans, track), sonars))
            echoes = self._echoes(scans, track)
            profile = profile_finding(echoes).value
            smoother = replace(smoother, scans=scans, mirror_walls=PROFILES[profile].mirror_walls)
            change = np.percentile(np.abs(echoes.range - before.range), 95)
            if number >= _ROUNDS[0] and profile == used and change < _SETTLED:
                break
            track, _ = smoother.smoothed(track.stretches, (1.0, 1.0))
        return smoother, track, profile

    def _furnished(self, smoother: Smoother, track: Track, profile: str) -> tuple[GridMap, Track]:
        """Learn the furniture from the track, and improve the track by the furniture, in turns.

        Furniture ties together the times at which the robot passed it, where no wall is heard.
        """
        scans = smoother.scans
        sonars = agreements(scans.drive.sonars, self._echoes(scans, track), PROFILES[profile])
        poor = [number for number, sonar in enumerate(sonars.values()) if sonar.is_poor]
        for left in self.progress(range(_FURNITURE_ROUNDS)[::-1], 'rounds of learning'):
            echoes = self._echoes(scans, track)
            grid = learn_furniture(self.grid, scans, track, echoes.without(poor))
            if left:
                index = Scene(grid, self._model).likely_index
                furnished = Echoes.of(scans, track, index)
                depths = furniture_depths(len(scans.drive.pings), echoes, furnished)
                tied = replace(smoother, index=index, depths=depths)
                track, _ = tied.smoothed(track.stretches, (1.0,))
        return grid, track

    def _best_attempt(self, drive: Drive) -> _Attempt:
        """Search until some way to read the drive fits well."""

        def is_plain(attempt: _Attempt) -> bool:
            return attempt.reading is drive and attempt.scales == _Scales()

        attempts, is_turned = [], False
        for reading, scales, starts in self._readings(drive):
            attempts.append(attempt := self._attempt(reading, scales, starts))
            if attempt.found.stretches:
                attempts += self._improvements(attempt)
            best = max(attempts, key=lambda one: one.fit * (1 if is_plain(one) else _ALTERED))
            is_turned |= (
                reading.path is not drive.path
            )  # Wrong turns cut a drive into parts that each fit.
            is_whole = best.cover >= _FULL_COVER and (is_turned or len(best.found.stretches) == 1)
            # A wrong place may fit a map that is stretched to suit it, so try the other scales.
            is_stretched = best.scans.corrections.odometry.scale not in (1.0, *_MAP_SCALES)
            # Ranges that are too short sound like furniture, so a fair fit must need no excuse.
            enough = _GOOD_FIT if is_plain(best) and not best.found.rivals else _CLEAR_FIT
            if best.fit >= enough and is_whole and not is_stretched:
                break
        if best.fit < _LEAST_FIT or best.cover < _LEAST_COVER:
            part = f' for {1 - best.cover:.0%} of the drive' * (0 < best.cover < _LEAST_COVER)
            raise self._nowhere(drive, part)
        return best

    def _nowhere(self, drive: Drive, part: str = '') -> Undecided:
        """Say that the drive fits nowhere, with the advice that has not been taken yet."""
        given = 'reference' if self.reference else 'start' if self.start else ''
        compass = '' if drive.has_odometry else 'the compass, which alone measures the turns, '
        advice = f'; the {given} may also be of another drive or frame' if given else _GIVE_START
        return Undecided(_NOWHERE.format(part, compass) + advice)

    def _readings(self, drive: Drive) -> Iterator[tuple[Drive, _Scales, Anchors | None]]:
        """Yield the ways to read a drive, the likeliest first, with their scales and starts."""
        starts = self.reference or self.start
        yield drive, _Scales(), starts
        if starts and not self.reference:
            yield drive, _Scales(), None
        yield turned_over(drive) if drive.has_odometry else mirrored(drive), _Scales(), starts
        for other in islice(alternatives(drive), 1):
            yield other, _Scales(), starts
        for scale in _MAP_SCALES if drive.has_odometry else ():
            yield drive, _Scales(scale, scale), starts
        for scale in _WRONG_SCALES:
            yield drive, _Scales(scale), starts

    def _attempt(self, drive: Drive, scales: _Scales, starts: Anchors | None) -> _Attempt:
        follower = self._scaled(drive, scales)
        return _Attempt(drive, scales, follower.scans, find(follower, starts), starts)

    def _improvements(self, attempt: _Attempt) -> Iterator[_Attempt]:
        """Search again with other sonars or another scale, if a part of the track favours them."""
        (first, poses), drive, scales = attempt.found.longest, attempt.reading, attempt.scales

        def evidence(drive: Drive, ranges: float = scales.ranges) -> float:
            follower = self._scaled(drive, scales._replace(ranges=ranges))
            return evidence_along(follower, Stretch(first, poses[:_TUNING_SCANS]))

        best, ranges = evidence(drive), scales.ranges
        others = [(evidence(other), other) for other in alternatives(drive) if ranges == 1]
        score, other = max(others, key=lambda pair: pair[0], default=(best, drive))
        if score > best + _CLEARLY * abs(best):
            yield self._attempt(other, scales, attempt.starts)
        for factor in (_SCALE_STEP, 1 / _SCALE_STEP):
            while _SCALES[0] < ranges * factor < _SCALES[1]:
                if (score := evidence(drive, ranges * factor)) < best + _CLEARLY * abs(best):
                    break
                best, ranges = score, ranges * factor
        if abs(ranges / scales.ranges - 1) > _OTHER_SCALE:
            for wheels in sorted({scales.wheels, ranges if drive.has_odometry else 1.0}):
                # The sonars are off, or the map is.
                yield self._attempt(drive, _Scales(ranges, wheels), attempt.starts)

    def _scaled(self, drive: Drive, scales: _Scales) -> Follower:
        sonars = dict.fromkeys(drive.sonars, RangeCorrection(scales.ranges))
        scans = Scans(steadiest(drive), Corrections(OdometryCorrection(scales.wheels), sonars))
        return self._follower(scans, _first_profile(drive))

    def _follower(self, scans: Scans, profile: str) -> Follower:
        if profile not in self._echo_models:
            # The sonars' offsets take the depth of the map's walls.
            model, scene = replace(PROFILES[profile], wall_depth=0.0), self._scene
            echo_model = EchoModel(scene.likely_index, scene.floor, model, revisits=True)
            self._echo_models[profile] = echo_model
            echo_model.sensor = replace(echo_model.sensor, power=_POWERS[profile], neutral=_NEUTRAL)
            if model.mirror_walls:
                echo_model.sensor = _AmongFurniture(**vars(echo_model.sensor))
        motion = BY_GYRO if scans.drive.by_gyro else BY_WHEELS
        particle_filter = Filter(self._scene.floor, self._echo_models[profile], motion)
        return Follower(scans, particle_filter, self.reference, self.progress)

    def _echoes(self, scans: Scans, track: Track) -> Echoes:
        return Echoes.of(scans, track, self._scene.index)

    def _offsets(self, drive: Drive, found: Found) -> list[float]:
        compass, offsets = drive.path.compass[drive.instants], []
        for first, poses in [found.longest, *found.rivals]:
            apart = poses[:, YAW] + self.grid.origin[2] - compass[first : first + len(poses)]
            if not np.isnan(apart).all():
                offsets.append(float(np.angle(np.nanmean(np.exp(1j * wrap_all(apart))))))
        return offsets


def _first_profile(drive: Drive) -> str:
    """Begin with mirror-like walls, which also fits others, unless the echoes are too long."""
    return 'diffuse' if np.median([ping.range for ping in drive.pings]) > _FAR else 'ultrasonic'


def _is_credible(fit: float, corrections: Corrections, echoes: Echoes) -> bool:
    """Tell the right map from one that the drive was bent to fit."""
    short = echoes.select(echoes.range <= np.median(echoes.range))
    ranges = np.median([correction.scale for correction in corrections.sonars.values()])
    bent = max(abs(ranges - 1), abs(corrections.odometry.scale - 1))
    agreement = np.mean(np.abs(short.sure_excess) <= _AGREES)
    return bool(agreement >= _LEAST_AGREEMENT and (fit >= _GOOD_FIT or bent <= _SMALL_CORRECTION))


def _require_length(metres: float) -> None:
    if metres < _SHORTEST:
        raise Undecided(_SHORT.format(metres))
