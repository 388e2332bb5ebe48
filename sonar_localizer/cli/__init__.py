"""The `sonar-localizer` command."""

from .app import main

__all__ = ['main']
