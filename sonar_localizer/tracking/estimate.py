"""What the tracker answers."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..geometry import Pose, to_frame
from ..sets.boxes import Boxes, bounding_box, volumes
from ..zones import Answer, Gaps, Zones
from .inputs import Moment

State = Literal['waiting', 'searching', 'tracking', 'lost']
Finding = Literal[
    'poor fit',
    'contradicted',
    'moved at rest',
    'compass wrong',
    'compass right',
    'slipped',
    'outliers',
]
Suspect = Literal[
    'start', 'search', 'odometry', 'frozen odometry', 'speed', 'compass', 'map', 'unknown space'
]


class Echo(NamedTuple):
    """A reading of one update, as it looks from the best pose."""

    sonar: str
    apex: Pose
    """The sonar's pose in the map frame when it fired."""
    field_of_view: float
    range: float
    range_error: float
    expected: float
    """Distance to the nearest mapped obstacle in the cone; infinite if none is near."""
    trusted: bool
    """Whether the range is short enough for its free sector to be believed."""
    overshoot: float = 0.0
    """By how much more than `range_error` the range may be too long."""
    doubt: float = 0.0
    """How far off `expected` may be, as the pose is not exact."""
    counted: bool = True
    """False for the later pings of a sonar that has already counted at this place."""
    unmapped: bool = False
    """Whether it may be from something that the map lacks, so that only its free sector counted."""

    @property
    def agrees(self) -> bool:
        """Whether the map explains the range within its error and the pose's."""
        error = self.range_error + self.doubt
        return -error <= self.range - self.expected <= error + self.overshoot


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """The guaranteed set at one moment, and the best guess within it."""

    moment: Moment
    state: State
    frame: Pose
    """The pose, in the map, of the frame with which the boxes are aligned."""
    inner: Boxes
    """Boxes, shaped (boxes, 2, 2), proven to fit the latest readings."""
    boundary: Boxes
    """The rest of the set. No two boxes of either kind overlap."""
    pose: Pose | None = None
    """A point of the set, in the map frame; None when the set is empty."""
    covariance: NDArray[np.float64] | None = None
    """Of the pose's x and y, in the map frame."""
    yaw_covariance: tuple[float, float, float] | None = None
    """Of the pose's yaw with its x, its y and itself."""
    yaw_range: tuple[float, float] | None = None
    """Middle and half-width, in the map frame, of an interval that holds every yaw of the set."""
    odom_to_base: Pose | None = None
    """What the robot's own TF tree says at this moment, with which map to odom is composed."""
    components: int = 0
    echoes: tuple[Echo, ...] = ()
    findings: tuple[Finding, ...] = ()
    """What this update found amiss, or found to be in order again."""
    suspect: Suspect | None = None
    """The input that is likeliest to be the cause of a loss or of a finding."""
    places: tuple[Pose, ...] = ()
    """The poses that fit, the likeliest first. There are several only during a search."""
    proven: bool = True
    """False while the set rests on the result of a search: see `trust_search`."""
    is_confirmed: bool = False
    """Whether the echoes have borne the pose out since it was given."""
    is_adrift: bool = False
    """The pose that was tracked has spread, as in an open hall, but nothing speaks against it."""
    is_deaf: bool = False
    """Every sonar has fallen silent."""
    starts: int = 0
    """A count that rises whenever the localizer is given a pose, a search or a new map."""
    zones: Zones = field(default_factory=Zones)
    """Those that `zone` and `clearance` speak of."""

    @classmethod
    def nothing(cls, moment: Moment, state: State, frame: Pose = (0.0, 0.0, 0.0)) -> Estimate:
        """Return an estimate with no set, as for `waiting` and `lost`."""
        none = np.empty((0, 2, 2))
        return cls(moment=moment, state=state, frame=frame, inner=none, boundary=none)

    @property
    def stamp(self) -> float:
        """The time at which the set holds."""
        return self.moment.stamp

    @property
    def yaw_bounds(self) -> tuple[float, float]:
        """`yaw_range`, or else the interval that the compass gives."""
        return self.yaw_range or (self.moment.heading, self.moment.heading_error)

    @property
    def pose_covariance(self) -> NDArray[np.float64] | None:
        """Of the pose's x, y and yaw, shaped (3, 3)."""
        if self.covariance is None:
            return None
        whole = np.empty((3, 3))
        whole[:2, :2] = self.covariance
        whole[2] = whole[:, 2] = self.yaw_covariance or (0.0, 0.0, self.yaw_bounds[1] ** 2 / 3)
        return whole

    @property
    def is_steerable(self) -> bool:
        """Whether the pose can be steered by. The transform is sent while this holds."""
        return (self.state == 'tracking' or self.is_adrift) and not self.is_deaf

    @property
    def is_new_search(self) -> bool:
        """Whether the pose that was tracked has just been given up."""
        given_up = {'contradicted', 'moved at rest'}.intersection(self.findings)
        return self.state == 'lost' or bool(given_up)

    @property
    def boxes(self) -> Boxes:
        """The whole set."""
        return np.concatenate([self.inner, self.boundary])

    @property
    def area(self) -> float:
        """Of the whole set, in square metres."""
        return float(volumes(self.boxes).sum())

    def contains(self, x: float, y: float) -> bool:
        """Tell whether a position in the map frame is in the set."""
        point, boxes = to_frame(self.frame, (x, y)), self.boxes
        return bool(((boxes[..., 0] <= point) & (point <= boxes[..., 1])).all(axis=1).any())

    @property
    def hull(self) -> NDArray[np.float64]:
        """The smallest box of `frame` around the set, shaped (2, 2)."""
        return bounding_box(self.boxes)

    @property
    def error_radius(self) -> float:
        """The robot is at most this far from the pose; infinite if the set is empty."""
        if self.pose is None:
            return math.inf
        farthest = abs(self.boxes - to_frame(self.frame, self.pose[:2])[:, None]).max(axis=2)
        return float(np.hypot(*farthest.T).max(initial=0))

    @property
    def clearance(self) -> float:
        """The robot's centre is at least this far from every keep-out zone; 0 with no set."""
        boxes, keep_out = self.boxes, self.zones.keep_out
        if not len(boxes):
            return 0.0
        return Gaps(keep_out, boxes, self.frame).answer()[1] if len(keep_out.edges) else math.inf

    def zone(self, name: str) -> Answer:
        """Tell whether the robot's centre is surely `inside` or `outside` a zone, or `unsure`."""
        boxes, named = self.boxes, self.zones.named
        if name not in named:
            known = ', '.join(named) or 'none, as zones_file is not set'
            raise InputError(f'no zone is named {name!r:.60}; there are: {known:.200}')
        return Gaps(named[name], boxes, self.frame).answer()[0] if len(boxes) else 'unsure'
