"""The localizer's parameters for a simulated robot."""

from __future__ import annotations

from ..tracking import Model
from .compass import GYRO_DRIFT
from .scenario import Scenario

# Added to each noise to give its bound: for rounding, and the width of a simulated range.
_MARGIN = 0.01
_DIGITS = 6


def localizer_parameters(scenario: Scenario) -> dict[str, object]:
    """Return this robot's topics, the corrections of its steady errors, and bounds that it keeps.

    Only the faults (boxes, shut doors, people and slips) go beyond those bounds.
    """
    parameters = {**input_parameters(scenario), **_bounds(scenario), **_corrections(scenario)}
    return {
        name: round(value, _DIGITS) if isinstance(value, float) else value
        for name, value in parameters.items()
    }


def input_parameters(scenario: Scenario) -> dict[str, object]:
    """Return what the robot's owner would know without measuring: its inputs and its size."""
    trust = {'gyro': 'relative', 'indoor': 'hint'}.get(scenario.compass, 'bound')
    return {
        'sonar_topics': ['sonar'],
        'heading_topic': '' if scenario.compass == 'none' else 'imu',
        'heading_type': 'imu',
        'heading_trust': trust,
        'heading_offset': float(scenario.heading_offset),
        'odom_topic': 'odom' if scenario.odometry else '',
        'profile': 'ultrasonic' if scenario.mirror else 'diffuse',
        'unknown_space': 'occupied',
        'robot_radius': float(scenario.ring_radius),
    }


def _bounds(scenario: Scenario) -> dict[str, object]:
    noise = scenario.odometry_noise
    # The noise is a share of the true motion, and a bound is a share of the reported one.
    per_unit = max(noise + _MARGIN, noise / (1 - noise))
    bounds: dict[str, object] = {
        'range_error': scenario.range_noise + _MARGIN,
        'odometry_error': per_unit,
        'odometry_drift': noise / 2 + _MARGIN,
        'odometry_turn_drift': per_unit,
        'max_speed': scenario.speed + _MARGIN,
    }
    if scenario.compass in ('good', 'gyro'):
        bounds['heading_error'] = scenario.heading_noise + _MARGIN
    if scenario.compass == 'gyro':
        bounds |= {'gyro_drift': 2 * GYRO_DRIFT, 'gyro_scale_error': _MARGIN}
    if scenario.compass == 'good' and scenario.disturbances and scenario.odometry:
        bounds['heading_trust'] = 'hint'
    if scenario.mirror:
        bounds['wall_depth'] = 0.0  # The simulated walls are just where the map has them.
    if scenario.outliers:
        # Random outliers come in clusters, so the budget must refill well above their mean rate.
        bounds['outlier_rate'] = min(1.0, Model.outlier_rate + 2 * scenario.outliers)
        if scenario.mirror:
            bounds['long_outlier_rate'] = bounds['outlier_rate']
    return bounds


def _corrections(scenario: Scenario) -> dict[str, object]:
    """Undo the steady errors. A correction that changes nothing is left out."""
    factors = {
        'odometry_scale': 1 / scenario.wheel_gain,
        'odometry_turn_scale': 1 / scenario.turn_gain,
    }
    terms = {'odometry_yaw_per_metre': -scenario.yaw_drift / scenario.turn_gain}
    for name, bias in scenario.range_biases.items():
        factors[f'sonars.{name}.range_scale'] = 1 / scenario.range_gain
        terms[f'sonars.{name}.range_offset'] = -bias / scenario.range_gain
    return {
        **{name: factor for name, factor in factors.items() if factor != 1},
        **{name: term for name, term in terms.items() if term},
    }
