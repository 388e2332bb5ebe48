"""Puts what the tracker found into words, with the parameter to change."""

from __future__ import annotations

from collections import defaultdict, deque
from functools import partial

from ...tracking import Estimate, Model
from ..inputs.stats import REPEAT_AFTER, SensorStats
from ..settings import Settings

_WINDOW, _MOST_UNMAPPED = 30, 18  # A sonar is named when so many of so many echoes are unmapped.
_LARGE = 3.0  # Square metres. A set that is larger for `_WINDOW` estimates in a row gets advice.

_SEARCH = 'so the whole map is searched, near the last pose first'
_FINDINGS = {
    'lost': f'lost: no pose fits the readings, {_SEARCH}',
    'contradicted': f'the echoes contradict every likely pose, {_SEARCH}',
    'moved at rest': f'the echoes changed while odometry showed rest, {_SEARCH}',
    'poor fit': 'the echoes have not fitted the map for a while, so the pose is in doubt',
    'slipped': 'the robot moved otherwise than its odometry reports, so the set was widened',
    'stalled': 'odometry showed a step or a turn while no echo changed, so the pose was put back',
    'outliers': 'many echoes contradict the map at a pose that fits well, so the set was widened',
    'compass wrong': 'the map contradicts the compass, so the set keeps the headings of both',
}
_SUSPECTS = {
    'start': 'check the initial pose, which the echoes did not bear out',
    'search': "check the map, the sonars' mounts and range_scale, and the profile",
    'odometry': (
        'unless the robot was carried, its wheels slip or its gyro drifts: '
        'raise odometry_error, odometry_drift and odometry_turn_drift'
    ),
    'frozen odometry': 'unless the robot was carried, its odometry is frozen: check odom_topic',
    'speed': 'unless the robot was carried, raise max_speed, or check the heading',
    'compass': (
        'check heading_offset and heading_error, and indoors set heading_trust to hint; '
        'if the wheels slip, raise odometry_turn_drift'
    ),
    'map': 'if the map shows glass, or something that has gone, mend it; or raise outlier_rate',
    'unknown space': (
        'the robot is where the map is unknown: extend the map, or set unknown_space to free'
    ),
}
_UNMAPPED = (
    'it keeps hearing something that the map lacks, and those echoes are left out; if nothing is '
    'there, it may hear the floor or the robot: check its mount, range_offset and range_scale'
)
_AFTER_SEARCH = (
    'the pose has been found, but the set is still large; for a small one, give an initial pose '
    'or set trust_search to true'
)
_WIDE_BOUNDS = (
    'the default bounds on odometry make the set large; run `sonar-localizer calibrate` on a '
    "recording to measure this robot's own"
)


class Doubts:
    """Reviews each estimate. A doubt is a warning, and for a while a problem in diagnostics."""

    def __init__(self, stats: SensorStats) -> None:
        self._stats = stats
        self._raised: dict[str, tuple[float, str]] = {}
        self._unmapped: dict[str, deque[bool]] = defaultdict(partial(deque, maxlen=_WINDOW))
        self._large_for, self._searched = 0, False
        self._notes: dict[str, bool] = {}  # Each text, and whether it has been handed over.

    def review(self, estimate: Estimate, settings: Settings) -> None:
        """Warn of what an estimate found."""
        found = [*(['lost'] if estimate.state == 'lost' else []), *estimate.findings]
        if found and estimate.suspect:
            text = f'{_FINDINGS[found[0]]}; {_SUSPECTS[estimate.suspect]}'
            self.report(f'{found[0]} by {estimate.suspect}', text)
        if estimate.state != 'tracking':
            self._unmapped.clear()
        for echo in estimate.echoes:
            if echo.counted and estimate.state == 'tracking' and estimate.is_confirmed:
                latest = self._unmapped[echo.sonar]
                latest.append(echo.unmapped and not echo.agrees)
                if latest[-1] and sum(latest) >= _MOST_UNMAPPED:
                    self._stats.report(self._stats.sonars[echo.sonar], 'unmapped', _UNMAPPED)
        self._advise(estimate, settings)

    def report(self, key: str, text: str) -> None:
        """Raise a doubt."""
        self._raised[key] = self._stats.now, text
        self._stats.warn(key, text)

    def take_notes(self) -> list[str]:
        """Hand over the advice that is new."""
        new = [text for text, is_given in self._notes.items() if not is_given]
        self._notes.update(dict.fromkeys(new, True))
        return new

    def current(self) -> list[str]:
        """List the doubts that were raised lately."""
        now = self._stats.now
        return [text for time, text in self._raised.values() if abs(now - time) < REPEAT_AFTER]

    def _advise(self, estimate: Estimate, settings: Settings) -> None:
        is_large, model = estimate.area > _LARGE, settings.model
        self._searched = is_large and (self._searched or len(estimate.places) > 1)
        self._large_for = self._large_for + 1 if is_large and estimate.state == 'tracking' else 0
        if self._large_for < _WINDOW:
            return
        drifts = model.odometry_drift, model.odometry_turn_drift
        if self._searched and not model.trust_search:
            self._notes.setdefault(_AFTER_SEARCH, False)
        elif drifts == (Model.odometry_drift, Model.odometry_turn_drift):
            self._notes.setdefault(_WIDE_BOUNDS, False)
