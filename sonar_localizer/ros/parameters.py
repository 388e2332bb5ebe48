"""The table of settings as ROS parameters."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.parameter import Parameter as RosParameter

from ..errors import InputError
from ..files.localizer_parameters import AMCL, read_localizer_parameters
from ..files.sections import NODE, read_sections, split_name, values_of
from ..stream import Parameter, Settings, describe, parameters, unknown_parameters
from ..stream.settings import amcl_note


class Parameters:
    """Declares the localizer's parameters, and keeps `settings` equal to them.

    Raises InputError for a bad value given at start-up. An unknown name is only reported, since
    a parameter file may address every node at once.
    """

    def __init__(self, node: Any) -> None:
        self._node = node
        given = overrides(node)
        self.notes: list[str] = []
        """Lines of information about what was given at start-up."""
        for flag, path in pairwise(sys.argv):
            if flag == '--params-file' and node.get_name() in (NODE, AMCL):
                given |= self._passed_over(path, given)
        self.notes += filter(None, [amcl_note(given)])
        if given.get('use_sim_time') is True and not node.get_parameter('use_sim_time').value:
            node.set_parameters([RosParameter('use_sim_time', value=True)])
        self.unknown = tuple(unknown_parameters(given).values())
        """A sentence for each name given at start-up that is no parameter."""
        self._given = {name: value for name, value in given.items() if describe(name)}
        self.settings = Settings.from_parameters(self._given)
        self._listener: Callable[[Settings], None] | None = None
        rows = parameters(self.settings.profile)
        rows |= {name: row for name in self._given if name not in rows and (row := describe(name))}
        for name, row in rows.items():
            declare(node, row, row.checked(self._given.get(name, row.default)))
        node.add_on_set_parameters_callback(self._on_set)

    def hold(self, listener: Callable[[Settings], None]) -> None:
        """Allow only the changes that a running localizer can take, and pass them on."""
        self._listener = listener
        self._show_profile()

    def release(self) -> None:
        """Allow any valid change again."""
        self._listener = None

    def _passed_over(self, path: str, given: dict[str, object]) -> dict[str, object]:
        """Return what the launch files and commands take from a file, and ROS did not hand over."""
        name, namespace = self._node.get_name(), self._node.get_namespace()
        try:
            found = read_localizer_parameters(path, namespace, beside_amcl=name != AMCL)
            sections = read_sections(path)
        except InputError as error:  # ROS has accepted the file, so what it made of it stands.
            self.notes.append(str(error))
            return {}
        self.notes += [f'{path}: {note}' for note in found.notes]
        full_name = (*split_name(namespace), name)
        by_ros = values_of((part for part in sections if part.is_for(full_name)), strict=False)
        return {
            key: value
            for key, value in found.values.items()
            if value != by_ros.get(key) and given.get(key) == by_ros.get(key)
        }

    def _on_set(self, changes: Iterable[Any]) -> Any:
        values = {change.name: change.value for change in changes}
        try:
            if self._listener:
                self.settings = self.settings.changed(values)
                self._listener(self.settings)
            else:
                self.settings = Settings.from_parameters(self._given | values)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._given |= values
        return SetParametersResult(successful=True)

    def _show_profile(self) -> None:
        """Make what nobody has set read as the defaults of the profile, which may have changed."""
        given = dict(self._given)
        for name, row in parameters(self.settings.profile).items():
            value = _plain(row.default)
            if name not in given and self._node.get_parameter(name).value != value:
                self._node.set_parameters([RosParameter(name, value=value)])
        self._given = given


def overrides(node: Any) -> dict[str, object]:
    """Return the parameters that the node was started with, declared or not."""
    # rclpy's public way to list them declares each with a fixed type, and raises on `[]`.
    given = {name: item.value for name, item in node._parameter_overrides.items()}
    return {name: [] if value is None else value for name, value in given.items()}


def declare(node: Any, row: Parameter, value: object, *, read_only: bool = False) -> None:
    """Declare a parameter with a value that has been checked."""
    # With a fixed type, ROS would refuse `max_speed: 1`.
    descriptor = ParameterDescriptor(
        description=row.description, dynamic_typing=True, read_only=read_only
    )
    if row.limits and row.kind is int:
        low, high = map(int, row.limits)
        descriptor.integer_range = [IntegerRange(from_value=low, to_value=high, step=1)]
    elif row.limits:
        least, most = map(float, row.limits)
        descriptor.floating_point_range = [FloatingPointRange(from_value=least, to_value=most)]
    constraints = [f'One of {", ".join(row.choices)}.'] if row.choices else []
    if not row.live and not read_only:
        constraints.append('Can be changed only while the node is unconfigured.')
    descriptor.additional_constraints = ' '.join(constraints)
    node.declare_parameter(row.name, _plain(value), descriptor, ignore_override=True)


def _plain(value: object) -> object:
    return list(value) if isinstance(value, tuple) else value
