"""The localizer's outgoing topics."""

from __future__ import annotations

import math
import threading
from dataclasses import replace
from typing import Any

from ..files.localizer_parameters import AMCL
from ..sonar import GridMap
from ..stream import OUTPUT_TYPES, Messages, Outputs, Settings
from ..stream.outputs.published import LATCHED_OUTPUTS, VALUES, MapTransform
from ..tracking import Estimate, Moment
from ..zones import Zones
from .interfaces import HAS_TF, TF_TYPE, latched, message_class, message_factory, now, reliable

_AMCL_POSE = 'amcl_pose'


class Publishers:
    """Publishes estimates from the worker's thread; `send_transform` is for any thread."""

    def __init__(self, node: Any, settings: Settings, zones: Zones) -> None:
        self._node, self._zones = node, zones
        self._outputs = Outputs(message_factory, settings)
        self._publishers: dict[str, Any] = {}
        for name, type_name in OUTPUT_TYPES.items():
            quality = latched(1) if name in LATCHED_OUTPUTS else reliable(10)
            self._add(name, f'~/{name}', type_name, quality)
        is_remapped = self._publishers['pose'].topic_name == node.resolve_topic_name(_AMCL_POSE)
        if node.get_name() == AMCL and not is_remapped:
            self._add(_AMCL_POSE, _AMCL_POSE, OUTPUT_TYPES['pose'], latched(1))
        if HAS_TF:
            self._add('tf', '/tf', TF_TYPE, reliable(100))
        self._lock = threading.Lock()
        self._correction: MapTransform | None = None
        self._sent_stamp: float | None = None

    def configure(self, settings: Settings) -> None:
        """Use new values of the parameters."""
        self._outputs.settings = settings

    def publish_map(self, grid: GridMap) -> None:
        """Stand in for a map server, so that RViz and Nav2 see a map that came from a file."""
        settings = self._outputs.settings
        self._add('map', settings.map_topic, 'nav_msgs/msg/OccupancyGrid', latched(1))
        build = Messages(message_factory).occupancy_grid
        self._publishers['map'].publish(build(grid, now(self._node), settings.global_frame_id))

    def publish(self, estimate: Estimate) -> None:
        """Publish an estimate, the urgent parts first. What is not latched needs a listener."""
        outputs, publishers = self._outputs, self._publishers
        estimate = replace(estimate, zones=self._zones)
        self._correction = outputs.correction(estimate)
        self.send_transform()
        for name in OUTPUT_TYPES:
            is_wanted = name in LATCHED_OUTPUTS or self._has_listener(name)
            if is_wanted and (message := outputs.message(name, estimate)):
                publishers[name].publish(message)
                # Nav2's simple commander stops sending its initial pose once it hears this.
                if name == 'pose' and estimate.is_steerable and _AMCL_POSE in publishers:
                    publishers[_AMCL_POSE].publish(message)

    @property
    def shows_boxes(self) -> bool:
        """Whether anybody would see which boxes are inner ones."""
        return self._has_listener('boxes')

    def withdraw(self) -> None:
        """Say that there is no estimate."""
        self._correction, nothing = None, Estimate.nothing(Moment(0.0, 0.0, math.pi), 'waiting')
        for name in VALUES:
            self._publishers[name].publish(self._outputs.message(name, nothing))

    def send_transform(self) -> None:
        """Send the latest correction, if there is one and it would get a new stamp."""
        with self._lock:
            correction, time = self._correction, now(self._node)
            if not (correction and HAS_TF and self._outputs.settings.tf_broadcast):
                return
            stamp = self._outputs.tf_stamp(correction, time)
            if stamp != self._sent_stamp:  # tf2 warns of a repeated stamp.
                self._sent_stamp = stamp
                self._publishers['tf'].publish(self._outputs.tf(correction, time))

    def destroy(self) -> None:
        """Withdraw every topic."""
        for publisher in self._publishers.values():
            self._node.destroy_publisher(publisher)

    def _has_listener(self, name: str) -> bool:
        return bool(self._publishers[name].get_subscription_count())

    def _add(self, name: str, topic: str, type_name: str, quality: Any) -> None:
        create = self._node.create_publisher
        self._publishers[name] = create(message_class(type_name), topic, quality)
