"""An estimate as ROS messages and as a JSON record."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...geometry import Pose, compose, from_frame, invert
from ...sets.boxes import corners
from ...sonar import GridMap
from ...tracking import Estimate
from ..inputs.transforms import RootedPose
from ..settings import Settings
from .markers import Markers
from .messages import Factory, Messages

OUTPUT_TYPES = {
    'pose': 'geometry_msgs/msg/PoseWithCovarianceStamped',
    'state': 'std_msgs/msg/String',
    'steerable': 'std_msgs/msg/Bool',
    'clearance': 'std_msgs/msg/Float32',
    'error_radius': 'std_msgs/msg/Float32',
    'zones': 'std_msgs/msg/String',
    'bounding_pose': 'geometry_msgs/msg/PoseWithCovarianceStamped',
    'bounds': 'geometry_msgs/msg/PolygonStamped',
    'set': 'nav_msgs/msg/OccupancyGrid',
    'boxes': 'visualization_msgs/msg/MarkerArray',
    'readings': 'visualization_msgs/msg/MarkerArray',
}
"""The node's own topics, the urgent ones first. `Outputs.message` builds each."""
LATCHED_OUTPUTS = ('pose', 'state', 'steerable')
_MOST_CELLS = 256  # Along either side of the set's grid. A larger set gets larger cells.
_ODOMETRY_WAIT = 3.0  # Seconds of estimates without any, before concluding that there is none.
_LEAST_VARIANCE = 1e-8  # Filters downstream invert the covariance.
_SIGMAS = 3  # Standard deviations of the bounding pose that enclose the set.
_JUST_PAST = 1.001  # Rounding must not leave a corner of the set outside that ellipse.
_LEAST_HALF = 1e-4  # Metres: the least half-side of the hull, which is divided by.
_X_Y_YAW = np.ix_([0, 1, 5], [0, 1, 5])  # In a covariance over six degrees of freedom.
_FLOAT32_ERROR = 2.0**-22  # Relative, with room for both coordinates of a rotated corner.
VALUES: dict[str, Callable[[Estimate], object]] = {
    'state': lambda estimate: estimate.state,
    'steerable': lambda estimate: estimate.is_steerable,
    'clearance': lambda estimate: estimate.clearance * (1 - _FLOAT32_ERROR),
    'error_radius': lambda estimate: estimate.error_radius * (1 + _FLOAT32_ERROR),
    'zones': lambda estimate: '\n'.join(_surely_inside(estimate)),
}
"""The outputs that are one plain value."""


class MapTransform(NamedTuple):
    """The transform that the localizer contributes to TF."""

    parent: str
    child: str
    pose: Pose


class TimedTransform(MapTransform):
    """A correction that no odometry carries on, so that it holds at one time only."""

    stamp: float


class Outputs:
    """Builds what is published, all in the global frame and stamped when the set holds."""

    def __init__(self, factory: Factory, settings: Settings) -> None:
        self.settings = settings
        self._messages = Messages(factory)
        self._has_odometry = False
        self._first_stamp = math.inf

    def message(self, name: str, estimate: Estimate) -> Any | None:
        """Build the message for one of `OUTPUT_TYPES`; None if there is nothing to say."""
        if name not in VALUES:
            return getattr(self, name)(estimate)
        return self._messages.make(OUTPUT_TYPES[name], data=VALUES[name](estimate))

    def set(self, estimate: Estimate) -> Any:
        """Build an OccupancyGrid around the set: 100 in each cell that it touches, else 0."""
        side, boxes = self.settings.model.precision, estimate.boxes
        hull = estimate.hull if len(boxes) else np.zeros((2, 2))
        while np.ptp(hull, axis=1).max() > side * _MOST_CELLS:
            side *= 2
        side = float(np.float32(side))  # As the message will state it.
        corner = (hull[:, 0] // side - 1) * side
        columns, rows = ((hull[:, 1] - corner) // side).astype(int) + 2
        may = np.zeros((rows, columns), bool)
        for (left, right), (low, high) in ((boxes - corner[:, None]) // side).astype(int).tolist():
            may[low : high + 1, left : right + 1] = True
        grid = GridMap(~may, may, side, compose(estimate.frame, (corner[0], corner[1], 0.0)))
        return self._messages.occupancy_grid(grid, estimate.stamp, self.settings.global_frame_id)

    def boxes(self, estimate: Estimate) -> Any:
        """Build the MarkerArray of the set: namespaces `inner` and `boundary`."""
        markers = self._markers(estimate).boxes(self.settings.max_marker_boxes)
        return self._messages.make(OUTPUT_TYPES['boxes'], markers=markers)

    def readings(self, estimate: Estimate) -> Any:
        """Build the MarkerArray of the hull, the echoes, the headings, the places and the zones."""
        draw = self._markers(estimate)
        markers = [draw.hull(), *draw.readings(), draw.headings(), draw.places(), *draw.zones()]
        return self._messages.make(OUTPUT_TYPES['readings'], markers=markers)

    def pose(self, estimate: Estimate) -> Any | None:
        """Build the best pose; None if the set is empty."""
        covariance = estimate.pose_covariance
        if estimate.pose is None or covariance is None:
            return None
        return self._pose_message(estimate, estimate.pose, covariance)

    def bounding_pose(self, estimate: Estimate) -> Any | None:
        """Build the hull's centre, with a 3-sigma ellipse around the set; None if it is empty."""
        boxes = estimate.boxes
        if not len(boxes):
            return None
        hull = estimate.hull
        centre, halves = hull.mean(axis=1), np.maximum((hull[:, 1] - hull[:, 0]) / 2, _LEAST_HALF)
        # The ellipse has the hull's proportions, and reaches just past the farthest corner.
        farthest = np.abs(boxes - centre[:, None]).max(axis=2) / halves
        sigmas = halves * np.hypot(*farthest.T).max() * _JUST_PAST / _SIGMAS
        axes = from_frame((0.0, 0.0, estimate.frame[2]), np.diag(sigmas))
        x, y = from_frame(estimate.frame, centre)
        yaw, yaw_error = estimate.yaw_bounds
        covariance = np.pad(axes.T @ axes, (0, 1))
        covariance[2, 2] = yaw_error**2 / 3  # Uniform within the bound, which is under 3 sigma.
        return self._pose_message(estimate, (x, y, yaw), covariance)

    def bounds(self, estimate: Estimate) -> Any:
        """Build the PolygonStamped of the hull; it has no points if the set is empty."""
        make, outline = self._messages.make, []
        if len(estimate.boxes):
            hull = estimate.hull
            margin = _FLOAT32_ERROR * np.abs(from_frame(estimate.frame, corners(hull))).max()
            widened = hull + margin * np.array([-1, 1])
            outline = from_frame(estimate.frame, corners(widened)).tolist()
        points = [make('geometry_msgs/msg/Point32', x=x, y=y, z=0.0) for x, y in outline]
        return make(
            OUTPUT_TYPES['bounds'],
            header=self._messages.header(estimate.stamp, self.settings.global_frame_id),
            polygon=make('geometry_msgs/msg/Polygon', points=points),
        )

    def state(self, state: str) -> Any:
        """Build the String of a state."""
        return self._messages.make(OUTPUT_TYPES['state'], data=state)

    def correction(self, estimate: Estimate) -> MapTransform | None:
        """Return map to odom (REP 105), or map to base on a robot that has shown no odometry.

        None when there is no position to steer by, and while odometry is absent but expected:
        the base would otherwise have two parents. For the same reason, a base that hangs from
        another frame is reached through that frame.
        """
        settings, pose = self.settings, estimate.pose
        link = estimate.odom_to_base or estimate.moment.odometry
        self._has_odometry |= link is not None and not isinstance(link, RootedPose)
        self._first_stamp = min(self._first_stamp, estimate.stamp if pose else math.inf)
        if not settings.tf_broadcast or not estimate.is_steerable or pose is None:
            return None
        if link is not None and not isinstance(link, RootedPose):
            if settings.odom_frame_id == settings.global_frame_id:
                return None
            offset = compose(pose, invert(link))
            return MapTransform(settings.global_frame_id, settings.odom_frame_id, offset)
        child, offset = settings.base_frame_id, pose
        if link is not None:
            child, offset = link.root, compose(pose, invert(link))
        waited = estimate.stamp - self._first_stamp
        is_awaited = settings.expects_odometry and waited < _ODOMETRY_WAIT
        if child != settings.odom_frame_id and (self._has_odometry or is_awaited):
            return None
        timed = TimedTransform(settings.global_frame_id, child, offset)
        timed.stamp = estimate.stamp
        return timed

    def tf_stamp(self, correction: MapTransform, now: float) -> float:
        """Post-date map to odom by `transform_tolerance`; stamp any other link when it holds."""
        if isinstance(correction, TimedTransform):
            return correction.stamp
        return now + self.settings.transform_tolerance

    def tf(self, correction: MapTransform, now: float) -> Any:
        """Build the TFMessage of a correction."""
        stamp = self.tf_stamp(correction, now)
        return self._messages.tf([self._messages.transform(stamp, *correction)])

    def _markers(self, estimate: Estimate) -> Markers:
        return Markers(self._messages, estimate, self.settings.global_frame_id)

    def _pose_message(self, estimate: Estimate, pose: Pose, spread: NDArray[np.float64]) -> Any:
        messages = self._messages
        covariance = np.eye(6) * _LEAST_VARIANCE
        covariance[_X_Y_YAW] += spread
        return messages.make(
            OUTPUT_TYPES['pose'],
            header=messages.header(estimate.stamp, self.settings.global_frame_id),
            pose=messages.make(
                'geometry_msgs/msg/PoseWithCovariance',
                pose=messages.pose(pose),
                covariance=covariance.ravel(),
            ),
        )


def record(estimate: Estimate) -> dict[str, Any]:
    """Return the estimate as plain values, with boxes as [x_min, x_max, y_min, y_max]."""
    covariance = estimate.pose_covariance
    distances = {'error_radius': estimate.error_radius}
    distances |= {'clearance': estimate.clearance} if estimate.zones.named else {}
    return {
        'stamp': estimate.stamp,
        'state': estimate.state,
        'pose': None if estimate.pose is None else [float(value) for value in estimate.pose],
        'yaw_range': None if estimate.pose is None else list(map(float, estimate.yaw_bounds)),
        'covariance': None if covariance is None else covariance.ravel().tolist(),
        'proven': estimate.proven,
        'places': [list(map(float, place)) for place in estimate.places],
        **{name: value if value < math.inf else None for name, value in distances.items()},
        **({'zones': _surely_inside(estimate)} if estimate.zones.named else {}),
        'frame': [float(value) for value in estimate.frame],
        'inner': estimate.inner.reshape(-1, 4).tolist(),
        'boundary': estimate.boundary.reshape(-1, 4).tolist(),
    }


def _surely_inside(estimate: Estimate) -> list[str]:
    return [name for name in estimate.zones.named if estimate.zone(name) == 'inside']
