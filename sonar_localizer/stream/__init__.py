"""ROS-shaped messages in, estimates and messages out: the code that the node and replay share."""

from .health import Health, SensorHealth
from .intake import Intake
from .ledger import Notice
from .localizer import Localizer
from .messages import Factory, Messages
from .outputs import OUTPUT_TYPES, Correction, Outputs, record
from .parameter import Parameter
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
from .timeline import Step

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
