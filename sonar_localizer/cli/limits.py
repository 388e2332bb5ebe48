"""The flags that limit the figures of a replay, and so decide its exit status."""

from __future__ import annotations

from argparse import Action, ArgumentParser, Namespace
from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from ..evaluation.figures import FIGURES
from .arguments import number


def add_limit_arguments(parser: ArgumentParser) -> None:
    """Add a flag for each figure. Those given are gathered in `args.limits`, by figure."""
    group = parser.add_argument_group('limits', 'The exit status is 1 if one is not met.')
    for name, (flag, unit, meaning) in FIGURES.items():
        kind, metavar = (number(0, 1e9), unit.upper()) if unit else (number(0, 1), 'SHARE')
        options: dict[str, Any] = {'dest': 'limits', 'default': {}, 'const': name, 'help': meaning}
        group.add_argument(flag, action=_Gather, type=kind, metavar=metavar, **options)


def require_reference(limits: Mapping[str, float]) -> None:
    """Refuse the limits that mean nothing without a reference."""
    if names := [name for name in limits if name not in ('area', 'clearance')]:
        raise InputError(f'{FIGURES[names[0]].flag} needs --reference or --reference-topic')


class _Gather(Action):
    def __call__(
        self, parser: ArgumentParser, args: Namespace, value: Any, flag: str | None = None
    ) -> None:
        args.limits = {**args.limits, self.const: value}
