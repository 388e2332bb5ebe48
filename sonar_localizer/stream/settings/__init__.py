"""The parameters and their checks."""

from .amcl import amcl_note
from .table import (
    CLOUD,
    CONE_MARK,
    FIELDS_OF_VIEW,
    HEADING_TYPES,
    RANGE,
    SCAN,
    SONAR_PARAMETERS,
    TRANSFORMS,
    Input,
    Role,
    Settings,
    SonarSettings,
    describe,
    parameters,
    unknown_parameters,
)

__all__ = [
    'CLOUD',
    'CONE_MARK',
    'FIELDS_OF_VIEW',
    'HEADING_TYPES',
    'RANGE',
    'SCAN',
    'SONAR_PARAMETERS',
    'TRANSFORMS',
    'Input',
    'Role',
    'Settings',
    'SonarSettings',
    'amcl_note',
    'describe',
    'parameters',
    'unknown_parameters',
]
