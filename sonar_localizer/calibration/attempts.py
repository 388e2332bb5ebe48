"""The way to read a drive that fits the map best: as recorded, or with a common fault undone."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..sonar.range_table import Singles
from ..tracking import PROFILES
from ..tracking.pose.echo_model import EchoModel
from ..tracking.pose.filter import Filter
from ..tracking.pose.likelihood import SpecularModel
from ..tracking.scene import Scene
from .anchors import Anchors
from .corrections import Corrections, OdometryCorrection, RangeCorrection, Scans
from .drive import Drive, mirrored, turned_over
from .follower import Follower, Progress, motion_model
from .gyro import steadiest
from .rangers import alternatives
from .search import Found, evidence_along, find
from .track import Stretch

GOOD_FIT = 0.21
"""The evidence of an echo. Drives have 0.23 to 0.6 on their own maps, and seldom 0.2 on others."""
_CLEAR_FIT = 0.35  # With this much, not even another scale is tried.
_ALTERED = 0.88  # The share of its fit that counts, if a drive is not read as it was given.
_FULL_COVER = 0.9  # If a smaller share of the scans has a pose, other readings are tried.
# The unit and the zero of all evidence here. The tracker tunes its own for other ends.
_POWERS, _NEUTRAL = {'ultrasonic': 0.25, 'diffuse': 1.0}, 0.25
_FAR = 8.0  # Metres. In the model of mirror-like walls, even an exact echo so long says little.
_MAP_SCALES = (1.15, 0.87, 1.32, 0.75)  # By which a plan may be drawn too large.
_WRONG_SCALES = (2.0, 0.5)  # Drivers halve the sound's round trip twice, or not at all.
# The limits of a range scale, and the factor from one that is tried to the next.
_SCALES, _SCALE_STEP = (0.4, 2.5), 1.09
_TUNING_SCANS = 100  # Each change is judged on this many scans, before a search is spent on it.
_CLEARLY = 0.04  # The share by which their evidence must rise.
_OTHER_SCALE = 0.12  # A greater change is worth a new search. The fits take out a smaller one.


class _AmongFurniture(SpecularModel):
    """An echo that is too short for the map is no less likely than a neutral one."""

    def likelihood(self, near: Singles, far: Singles, measured: Singles, blur: Singles) -> Singles:
        usual = super().likelihood(near, far, measured, blur)
        return np.asarray(np.maximum(usual, measured < near))


class Reading(NamedTuple):
    """A way to read a recording."""

    drive: Drive
    starts: Anchors | None
    ranges: float = 1.0
    """By which the ranges are multiplied."""
    wheels: float = 1.0
    """By which the odometry's distances are."""

    @property
    def profile(self) -> str:
        """Mirror-like walls, a model that also fits others, unless the echoes are too long."""
        is_far = np.median([ping.range for ping in self.drive.pings]) > _FAR
        return 'diffuse' if is_far else 'ultrasonic'

    def scans(self) -> Scans:
        """Return the drive so scaled, by its gyro if it has one."""
        sonars = dict.fromkeys(self.drive.sonars, RangeCorrection(self.ranges))
        return Scans(steadiest(self.drive), Corrections(OdometryCorrection(self.wheels), sonars))


class Attempt(NamedTuple):
    """A search with one reading."""

    reading: Reading
    found: Found
    fit: float
    """The evidence of an echo."""
    cover: float
    """The share of the scans that have a pose."""


@dataclass
class Searcher:
    """Searches one map for drives."""

    scene: Scene
    progress: Progress
    reference: Anchors | None
    _echo_models: dict[str, EchoModel] = field(default_factory=dict)

    def best_attempt(self, drive: Drive, start: Anchors | None) -> Attempt:
        """Search until some way to read the drive fits well."""
        given, attempts = Reading(drive, self.reference or start), list[Attempt]()

        def merit(attempt: Attempt) -> float:
            return attempt.fit * (1 if attempt.reading is given else _ALTERED)

        for reading in self._readings(given):
            attempts.append(attempt := self._attempt(reading))
            if attempt.found.stretches:
                attempts += map(self._attempt, self._improvements(attempt, reading is given))
            best = max(attempts, key=merit)
            # Ranges that are too short sound like furniture, and fit many places fairly well.
            is_doubtful = best.reading.ranges != 1 or best.found.rivals
            # Wrong turns cut a drive into parts that each fit, so those are tried first.
            is_whole = len(best.found.stretches) == 1 or reading.drive.path is not drive.path
            enough = _CLEAR_FIT if is_doubtful else GOOD_FIT
            if best.fit >= enough and best.cover >= _FULL_COVER and is_whole:
                break
        return best

    def follower(self, scans: Scans, profile: str) -> Follower:
        """Return the filter for these scans."""
        scene = self.scene
        if profile not in self._echo_models:
            # The sonars' offsets take the depth of the map's walls.
            model = replace(PROFILES[profile], wall_depth=0.0)
            echo_model = EchoModel(scene.likely_index, scene.floor, model, revisits=True)
            sensor = _AmongFurniture() if model.mirror_walls else echo_model.sensor
            echo_model.sensor = replace(sensor, power=_POWERS[profile], neutral=_NEUTRAL)
            self._echo_models[profile] = echo_model
        particle_filter = Filter(scene.floor, self._echo_models[profile], motion_model(scans))
        return Follower(scans, particle_filter, self.reference, self.progress)

    def _readings(self, given: Reading) -> Iterator[Reading]:
        """Yield the ways to read a drive, the likeliest first."""
        drive, starts = given.drive, given.starts
        yield given
        if starts and not self.reference:
            yield Reading(drive, None)
        yield Reading(turned_over(drive) if drive.has_odometry else mirrored(drive), starts)
        yield from (Reading(other, starts) for other in islice(alternatives(drive), 1))
        if drive.has_odometry:
            yield from (Reading(drive, starts, scale, scale) for scale in _MAP_SCALES)
        yield from (Reading(drive, starts, scale) for scale in _WRONG_SCALES)

    def _attempt(self, reading: Reading) -> Attempt:
        drive, profile = reading.drive, reading.profile
        found = find(self.follower(reading.scans(), profile), reading.starts)
        # Shrinking the ranges shrinks their errors too, which is no merit.
        shrunk = _POWERS[profile] * min(math.log(reading.ranges), 0.0)
        fit = found.evidence / len(drive.pings) + shrunk
        return Attempt(reading, found, fit, found.scans / len(drive))

    def _improvements(self, attempt: Attempt, other_sonars: bool) -> Iterator[Reading]:
        """Yield readings with other sonars or another scale, if part of the track favours them."""
        (first, poses), reading = attempt.found.longest, attempt.reading

        def evidence(reading: Reading) -> float:
            follower = self.follower(reading.scans(), reading.profile)
            return evidence_along(follower, Stretch(first, poses[:_TUNING_SCANS]))

        best, ranges = evidence(reading), reading.ranges
        others = [reading._replace(drive=d) for d in alternatives(reading.drive) if other_sonars]
        scores = [evidence(other) for other in others]
        if scores and max(scores) > best + _CLEARLY * abs(best):
            yield others[int(np.argmax(scores))]
        for factor in (_SCALE_STEP, 1 / _SCALE_STEP):
            while _SCALES[0] < ranges * factor < _SCALES[1]:
                score = evidence(reading._replace(ranges=ranges * factor))
                if score < best + _CLEARLY * abs(best):
                    break
                best, ranges = score, ranges * factor
        if abs(ranges / reading.ranges - 1) > _OTHER_SCALE:  # The sonars are off, or the map is.
            for wheels in sorted({reading.wheels, ranges if reading.drive.has_odometry else 1.0}):
                yield reading._replace(ranges=ranges, wheels=wheels)
