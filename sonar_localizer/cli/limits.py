"""The figures of a replay, and the limits on them that decide its exit status."""

from __future__ import annotations

from argparse import Action, ArgumentParser, Namespace
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..errors import InputError
from .arguments import number
from .history import SETTLED


class Figure(NamedTuple):
    flag: str
    unit: str
    meaning: str


FIGURES = {
    'held': Figure('--min-held', '', 'share of estimates whose set holds the reference'),
    'miss': Figure('--max-miss', 's', 'longest spell in which the set does not hold it'),
    'area': Figure('--max-area', 'm2', 'median area of the set'),
    'error': Figure('--max-error', 'm', 'median distance from the pose to the reference'),
    'p95': Figure('--max-p95', 'm', '95th percentile of that distance'),
    'settled': Figure('--max-settled', 'm', f'driven before that distance stays under {SETTLED} m'),
    'gap': Figure('--max-gap', 'm', 'longest stretch driven without an estimate'),
}


def add_limit_arguments(parser: ArgumentParser) -> None:
    """Add a flag for each figure. Those given are gathered in `args.limits`, by figure."""
    group = parser.add_argument_group('limits', 'The exit status is 1 if one is not met.')
    for name, (flag, unit, meaning) in FIGURES.items():
        kind, metavar = (number(0, 1e9), unit.upper()) if unit else (number(0, 1), 'SHARE')
        options: dict[str, Any] = {'dest': 'limits', 'default': {}, 'const': name, 'help': meaning}
        group.add_argument(flag, action=_Gather, type=kind, metavar=metavar, **options)


def require_reference(limits: Mapping[str, float]) -> None:
    """Refuse the limits that mean nothing without a reference."""
    if names := [name for name in limits if name != 'area']:
        raise InputError(f'{FIGURES[names[0]].flag} needs --reference')


def unmet(limits: Mapping[str, float], figures: Mapping[str, float]) -> list[str]:
    """List the figures that are worse than their limits."""
    return [
        name
        for name, limit in limits.items()
        if not (figures[name] >= limit if name == 'held' else figures[name] <= limit)
    ]


class _Gather(Action):
    def __call__(
        self, parser: ArgumentParser, args: Namespace, value: Any, flag: str | None = None
    ) -> None:
        args.limits = {**args.limits, self.const: value}
