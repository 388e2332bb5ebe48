"""The error bounds under which the tracked set is guaranteed, and the profiles that preset them."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from typing import Any

from ..errors import InputError
from ..sonar.scan import MAX_RANGE, UNKNOWN_SPACE

MAX_WALL_DEPTH = 0.12
"""Metres. A larger bias is a fault of the sonar or of the pose, and not a wall drawn too thick."""


def _setting(default: Any, description: str, **allowed: Any) -> Any:
    """Declare a field with a description and its `limits` (low, high) or `choices`, if any."""
    return field(default=default, metadata={'description': description, **allowed})


@dataclass(frozen=True, kw_only=True)
class Model:
    """What the tracker assumes. Every field is a parameter; the defaults are `ultrasonic`'s."""

    range_error: float = _setting(0.08, 'Half-width of a range error, m.', limits=(0.0, 10.0))
    range_overshoot: float = _setting(
        0.08, 'Share of its length by which an echo may also be too long.', limits=(0.0, 1.0)
    )
    trusted_range: float = _setting(
        1.0, 'Longer echoes may have glanced off a nearer wall, m.', limits=(0.0, MAX_RANGE)
    )
    outlier_rate: float = _setting(
        0.15, 'Long-run share of counted readings that may be wrong.', limits=(0.0, 1.0)
    )
    outlier_burst: float = _setting(
        3.0, 'Wrong readings allowed beyond outlier_rate in any stretch.', limits=(0.0, 1000.0)
    )
    long_outlier_rate: float = _setting(
        0.2, 'As outlier_rate, for echoes beyond trusted_range.', limits=(0.0, 1.0)
    )
    long_outlier_burst: float = _setting(
        6.0, 'As outlier_burst, for echoes beyond trusted_range.', limits=(0.0, 1000.0)
    )
    odometry_error: float = _setting(0.06, 'Position error per metre driven.', limits=(0.0, 10.0))
    odometry_turn_error: float = _setting(
        0.03, 'Position error per radian turned, m.', limits=(0.0, 10.0)
    )
    odometry_drift: float = _setting(
        0.15, "Odometry's yaw error per metre driven, rad.", limits=(0.0, 10.0)
    )
    odometry_turn_drift: float = _setting(
        0.15, "Odometry's yaw error per radian turned.", limits=(0.0, 10.0)
    )
    odometry_jitter: float = _setting(
        0.07,
        "How early or late odometry's yaw may be, s. This does not add up.",
        limits=(0.0, 10.0),
    )
    gyro_drift: float = _setting(
        0.002, 'Drift of a relative heading while the robot moves, rad/s.', limits=(0.0, 1.0)
    )
    gyro_scale_error: float | None = _setting(
        None,
        "A relative heading's error per radian turned. Unset, it is charged the wheels' drifts.",
        kind=float,
        limits=(0.0, 10.0),
    )
    odometry_scale: float = _setting(
        1.0, 'Corrects odometry: multiplies each distance.', limits=(0.1, 10.0)
    )
    odometry_turn_scale: float = _setting(
        1.0, 'Corrects odometry: multiplies each turn.', limits=(0.1, 10.0)
    )
    odometry_yaw_per_metre: float = _setting(
        0.0, 'Corrects odometry: added to its yaw per metre forwards, rad.', limits=(-1.0, 1.0)
    )
    robot_radius: float = _setting(
        0.0, "The robot's centre keeps this far from occupied cells, m.", limits=(0.0, 5.0)
    )
    max_turn_rate: float = _setting(
        2.0, 'Bounds the turn where nothing measures it, rad/s.', limits=(0.0, 100.0)
    )
    max_speed: float = _setting(
        1.0, 'Bounds the motion where there is no odometry, m/s.', limits=(0.0, 100.0)
    )
    unknown_space: str = _setting(
        'either', 'What unknown cells are to a sonar.', choices=UNKNOWN_SPACE
    )
    clutter: str = _setting(
        'recognised',
        'With any, an echo only says that no wall is nearer, so nothing added can fool the set.',
        choices=('recognised', 'any'),
    )
    bare_map: bool = _setting(
        False, 'The map has walls and no furniture, so a short echo is no evidence against a pose.'
    )
    trust_search: bool = _setting(
        False, 'Take the result of a search as an initial pose, so that the set closes round it.'
    )
    mirror_walls: bool = _setting(
        True, 'Expect slanted walls to deflect sound. Changes the pose, never the guarantee.'
    )
    wall_depth: float = _setting(
        0.05,
        'With mirror_walls, a first guess of how much longer echoes are than the map says, m. '
        'Changes the pose.',
        limits=(0.0, MAX_WALL_DEPTH),
    )
    use_no_echo: bool = _setting(False, 'Take a ping without an echo as a free sector.')
    precision: float = _setting(
        0.025, 'Side of the smallest boxes, rounded to suit the map, m.', limits=(0.005, 10.0)
    )
    set_cpu_share: float = _setting(
        0.2,
        'The most that the set may work, as a share of one desktop core. With less it is coarser.',
        limits=(0.01, 10.0),
    )
    update_min_d: float = _setting(
        0.1, 'Distance to move before a sonar counts again, m.', limits=(0.0, 10.0)
    )
    update_min_a: float = _setting(
        0.2, 'Angle to turn before a sonar counts again, rad.', limits=(0.0, 6.3)
    )

    @property
    def budgets(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The outlier rates, then the bursts: each for trusted echoes and for long ones."""
        rates = self.outlier_rate, self.long_outlier_rate
        return rates, (self.outlier_burst, self.long_outlier_burst)

    @property
    def uncorrected(self) -> Model:
        """The same bounds, for odometry that has already been corrected."""
        return replace(
            self, odometry_scale=1.0, odometry_turn_scale=1.0, odometry_yaw_per_metre=0.0
        )

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            limits, choices = item.metadata.get('limits'), item.metadata.get('choices')
            if limits and value is not None and not limits[0] <= value <= limits[1]:
                raise InputError(
                    f'{item.name} is {value:g}; it must be from {limits[0]:g} to {limits[1]:g}'
                )
            if choices and value not in choices:
                raise InputError(f'{item.name} is {value!r}; use one of {", ".join(choices)}')


_DIFFUSE = Model(
    range_error=0.1,
    range_overshoot=0.02,
    trusted_range=MAX_RANGE,
    outlier_burst=4.0,
    odometry_error=0.1,
    odometry_turn_error=0.05,
    mirror_walls=False,
    update_min_a=0.4,
)

PROFILES = {
    'ultrasonic': Model(),
    'diffuse': _DIFFUSE,
    'exact': replace(_DIFFUSE, outlier_rate=0.0, outlier_burst=0.0),
}
