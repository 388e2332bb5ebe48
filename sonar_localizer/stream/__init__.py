"""ROS-shaped messages in, estimates and messages out: the code that the node and replay share."""

from .inputs.stats import Notice
from .intake import Intake
from .localizer import Localizer
from .outputs.health import Health, SensorHealth
from .outputs.messages import Factory, Messages
from .outputs.published import OUTPUT_TYPES, MapTransform, Outputs, record
from .settings import (
    HEADING_TYPES,
    SONAR_PARAMETERS,
    Input,
    Role,
    Settings,
    SonarSettings,
    describe,
    parameters,
    unknown_parameters,
)
from .settings.parameter import Parameter
from .timing.timeline import Step

Correction = MapTransform  # Its name in the first release.

__all__ = [
    'HEADING_TYPES',
    'OUTPUT_TYPES',
    'SONAR_PARAMETERS',
    'Correction',
    'Factory',
    'Health',
    'Input',
    'Intake',
    'Localizer',
    'Messages',
    'Notice',
    'Outputs',
    'Parameter',
    'Role',
    'SensorHealth',
    'Settings',
    'SonarSettings',
    'Step',
    'describe',
    'parameters',
    'record',
    'unknown_parameters',
]
