"""Puts what the tracker found into words, with the parameter to change."""

from __future__ import annotations

import statistics
from collections import defaultdict, deque
from functools import partial

from ...tracking import Estimate, Model
from ...tracking.pose.echoes import FURNISHED
from ..inputs.stats import REPEAT_AFTER, SensorStats, listed
from ..settings import Settings

_WINDOW = 100  # A sonar is judged by so many of its latest echoes.
_OUT_OF_LINE = 0.6  # By this much a faulty sonar's share of short echoes exceeds the others'.
_LARGE = 3.0  # Square metres. A set that is larger for `_LARGE_FOR` estimates in a row gets advice.
_LARGE_FOR = 30

_SEARCH = 'so the whole map is searched, near the last pose first'
_FINDINGS = {
    'lost': f'lost: no pose fits the readings, {_SEARCH}',
    'contradicted': f'the echoes fit another place far better, or none at all, {_SEARCH}',
    'moved at rest': f'the echoes changed while odometry showed rest, {_SEARCH}',
    'poor fit': 'the echoes have not fitted the map for a while; the pose is kept meanwhile',
    'slipped': 'the robot moved otherwise than its odometry reports, so the set was widened',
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
_IF_BARE = '; if the map lacks the furniture, set bare_map or run `calibrate --map-out`'
_FAULTY_SONAR = (
    'unlike the other sonars, it keeps hearing something that the map lacks; if nothing is there, '
    'it may hear the floor or the robot: check its mount, range_offset and range_scale'
)
_MANY_SHORT = (
    f'many echoes are shorter than the map allows{_IF_BARE}; if nothing is there, check '
    'range_scale, and whether these rangers send false ranges when they have no target'
)
_AFTER_SEARCH = (
    'the pose has been found, but the set is still large; for a small one, give an initial pose '
    'or set trust_search to true'
)
_WIDE_BOUNDS = (
    'the default bounds on odometry make the set large; run `sonar-localizer calibrate` on a '
    "recording to measure this robot's own"
)
_NO_ODOMETRY = (
    'with no odometry, the set grows by max_speed between scans and allows for outlier_rate and '
    'outlier_burst; lower those as far as this robot keeps them'
)


class Doubts:
    """Reviews each estimate. A doubt is a warning, and for a while a problem in diagnostics."""

    def __init__(self, stats: SensorStats) -> None:
        self._stats = stats
        self._raised: dict[str, tuple[float, str]] = {}
        self._unmapped: dict[str, deque[bool]] = defaultdict(partial(deque, maxlen=_WINDOW))
        self._large_for = 0
        self._searched_after: int | None = None  # `Estimate.starts` when a search was last seen.
        self._notes: dict[str, bool] = {}  # Each text, and whether it has been handed over.

    def review(self, estimate: Estimate, settings: Settings) -> None:
        """Warn of what an estimate found."""
        found = [*(['lost'] if estimate.state == 'lost' else []), *estimate.findings]
        if found and estimate.suspect:
            text = f'{_FINDINGS[found[0]]}; {_SUSPECTS[estimate.suspect]}'
            if found[0] in ('lost', 'contradicted', 'poor fit') and not settings.model.bare_map:
                text += _IF_BARE
            self.report(f'{found[0]} by {estimate.suspect}', text)
        if estimate.state == 'tracking':
            self._review_short_echoes(estimate, settings.model)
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

    def _review_short_echoes(self, estimate: Estimate, model: Model) -> None:
        """Name a sonar that alone hears what the map lacks, or else the furniture that all hear."""
        for echo in estimate.echoes:
            if echo.counted:
                self._unmapped[echo.sonar].append(echo.unmapped and not echo.agrees)
        shares = {name: sum(latest) / _WINDOW for name, latest in self._unmapped.items()}
        usual = statistics.median_low(shares.values() or [0.0])
        for name, share in shares.items():
            if share - usual >= _OUT_OF_LINE:
                self._stats.report(self._stats.sonars[name], 'unmapped', _FAULTY_SONAR, once=True)
        if usual >= FURNISHED and not model.bare_map:
            names = listed([name for name, share in shares.items() if share >= usual])
            self._stats.warn('furniture', f'{names}: {_MANY_SHORT}', once=True)

    def _advise(self, estimate: Estimate, settings: Settings) -> None:
        """Say once what would make a large set smaller."""
        is_large, model = estimate.area > _LARGE, settings.model
        if len(estimate.places) > 1 or not is_large:
            self._searched_after = estimate.starts if is_large else None
        self._large_for = self._large_for + 1 if is_large and estimate.state == 'tracking' else 0
        if self._large_for < _LARGE_FOR:
            return
        drifts = model.odometry_drift, model.odometry_turn_drift
        if self._searched_after == estimate.starts and not model.trust_search:
            self._notes.setdefault(_AFTER_SEARCH, False)
        elif not estimate.moment.odometry:
            self._notes.setdefault(_NO_ODOMETRY, False)
        elif drifts == (Model.odometry_drift, Model.odometry_turn_drift):
            self._notes.setdefault(_WIDE_BOUNDS, False)
