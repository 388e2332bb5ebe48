"""From a drive to its track and its corrections: search, then smooth and fit in turn."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..geometry import Floats, wrap_all
from ..sonar.grid import GridMap
from ..tracking import PROFILES, Model
from ..tracking.pose.particles import YAW
from ..tracking.scene import Scene
from .anchors import Anchors
from .attempts import GOOD_FIT, Searcher
from .compass import CompassErrors, require_useful
from .corrections import Corrections, Scans
from .drive import Drive, mirrored
from .echoes import Echoes
from .findings import ADVISED_LENGTH, Undecided
from .follower import Progress
from .furniture import furniture_depths, learn_furniture
from .odometry import fit_odometry
from .rangers import mended
from .ranges import profile_finding
from .search import Found, find
from .smoother import Smoother
from .sonars import agreements, fit_sonars
from .track import Track

_SHORTEST = 4.0  # Metres of driving that tell anything.
# With less evidence for each echo a drive fits nowhere: if it may have been anywhere, and if it
# had to set out from a given place, where it can hardly fit by chance.
_LEAST_FIT, _LEAST_FIT_FROM_START = 0.18, 0.14
_SMALL_CORRECTION = 0.12  # The largest change of scale, if the fit is less than good.
_LEAST_COVER = 0.6  # The share of the scans that must have a pose.
_LEAST_AGREEMENT = 0.35  # The share of the shorter half of the echoes that must end up agreeing.
_AGREES = 0.15  # Metres from the map's range within which an echo agrees.
_MOST_ROUNDS = 6  # Of smoothing the track and fitting the corrections.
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

    def survey(self, drive: Drive) -> Survey:
        """Return the track and the corrections, or raise Undecided."""
        if drive.has_odometry:
            _require_length(float(np.abs(np.diff(drive.path.position[drive.instants])).sum()))
        elif self.reference:
            yaws = self.reference.poses[:, YAW], self.reference.sigmas[:, YAW]
            require_useful(*(CompassErrors.of(way, *yaws) for way in (drive, mirrored(drive))))
        searcher = Searcher(self._scene, self.progress, self.reference)
        reading, found, fit, cover = searcher.best_attempt(drive, self.start)
        if fit < (_LEAST_FIT_FROM_START if reading.starts else _LEAST_FIT) or cover < _LEAST_COVER:
            raise self._nowhere(drive, cover)
        is_turned = reading.drive.path is not drive.path
        if drive.has_odometry and is_turned:
            raise Undecided(_TURNED_OVER)
        smoother, track, profile = self._refined(reading.scans(), found, reading.profile)
        if found.rivals and profile == 'diffuse':  # Such echoes tell places apart better.
            again = find(searcher.follower(smoother.scans, profile), reading.starts)
            if again.stretches:
                found = again
                smoother, track, profile = self._refined(smoother.scans, found, profile)
        if not _is_credible(fit, smoother.scans.corrections, self._echoes(smoother.scans, track)):
            raise self._nowhere(drive, cover)
        _require_length(track.length(drive.stamps))
        if found.rivals:
            raise Ambiguous(self._offsets(reading.drive, found), 1 + len(found.rivals))
        grid = self.grid
        if self.learns:
            grid, track = self._furnished(smoother, track, profile)

        scans = Scans(reading.drive, smoother.scans.corrections)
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

    def _refined(self, scans: Scans, found: Found, profile: str) -> tuple[Smoother, Track, str]:
        """Smooth the track on the walls, and fit the corrections and the profile, in turns."""
        rough, anchors = found.stretches, self.reference
        first, poses = rough[0]
        if self.start and not first and self.start.agrees(0, complex(*poses[0, :2])):
            anchors = self.start
        smoother = Smoother(scans, self._scene.index, PROFILES[profile].mirror_walls, anchors)
        smoother, track = smoother.with_best_slack(rough)
        for number in self.progress(range(_MOST_ROUNDS), 'rounds of fitting'):
            before, used = self._echoes(scans, track), profile
            sonars = fit_sonars(scans, before, smoother.mirror_walls)
            scans = Scans(scans.drive, Corrections(fit_odometry(scans, track), sonars))
            echoes = self._echoes(scans, track)
            profile = profile_finding(echoes).value
            smoother = replace(smoother, scans=scans, mirror_walls=PROFILES[profile].mirror_walls)
            change = np.percentile(np.abs(echoes.range - before.range), 95)
            if number and profile == used and change < _SETTLED:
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

    def _nowhere(self, drive: Drive, cover: float) -> Undecided:
        """Say that the drive fits nowhere, with the advice that has not been taken yet."""
        part = f' for {1 - cover:.0%} of the drive' * (0 < cover < _LEAST_COVER)
        given = 'reference' if self.reference else 'start' if self.start else ''
        compass = '' if drive.has_odometry else 'the compass, which alone measures the turns, '
        advice = f'; the {given} may also be of another drive or frame' if given else _GIVE_START
        return Undecided(_NOWHERE.format(part, compass) + advice)

    def _echoes(self, scans: Scans, track: Track) -> Echoes:
        return Echoes.of(scans, track, self._scene.index)

    def _offsets(self, drive: Drive, found: Found) -> list[float]:
        compass, offsets = drive.path.compass[drive.instants], []
        for first, poses in [found.longest, *found.rivals]:
            apart = poses[:, YAW] + self.grid.origin[2] - compass[first : first + len(poses)]
            if not np.isnan(apart).all():
                offsets.append(float(np.angle(np.nanmean(np.exp(1j * wrap_all(apart))))))
        return offsets


def _is_credible(fit: float, corrections: Corrections, echoes: Echoes) -> bool:
    """Tell the right map from one that the drive was bent to fit."""
    short = echoes.select(echoes.range <= np.median(echoes.range))
    ranges = np.median([correction.scale for correction in corrections.sonars.values()])
    bent = max(abs(ranges - 1), abs(corrections.odometry.scale - 1))
    agreement = np.mean(np.abs(short.sure_excess) <= _AGREES)
    return bool(agreement >= _LEAST_AGREEMENT and (fit >= GOOD_FIT or bent <= _SMALL_CORRECTION))


def _require_length(metres: float) -> None:
    if metres < _SHORTEST:
        raise Undecided(_SHORT.format(metres))
