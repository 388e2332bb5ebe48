"""One drive of the field benchmark: a simulated robot, the localizer, and what went wrong."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sonar_localizer.evaluation.history import History
from sonar_localizer.evaluation.warning_log import kind_of
from sonar_localizer.files import Reference
from sonar_localizer.files.bags import message_factory
from sonar_localizer.simulation import Scenario, Shot, Tick, Topics, drive
from sonar_localizer.simulation.parameters import input_parameters
from sonar_localizer.sonar import GridMap
from sonar_localizer.stream import Localizer, Messages, Settings

KINDS = ('silent miss', 'warned miss', 'loss', 'false warning')

EPOCH = 1000.0
"""The first stamp, as a stamp of zero means that there is none."""
TOLERANCE = 0.005
"""A set that comes this near the truth holds it, m and rad."""
WARNED_WITHIN = 5.0
"""A miss is silent if some estimate of it is farther than this from any warning, s."""
CAUSED_WITHIN = 10.0
"""A warning is false if no fault was under way in this time before it began, s."""
SAME_MISS = 2.0
"""Misses this close together are one, s."""
SAME_WARNING = 12.0
"""Likewise for a warning, which is repeated every 10 s while its cause lasts."""
SETTLING = 5.0
"""Health is read every second after this, s."""


class Incident(NamedTuple):
    kind: str
    start: float
    """Seconds into the drive."""
    end: float
    detail: str
    faults: tuple[str, ...]
    """Those under way during it, or shortly before."""


@dataclass
class Log:
    """What happened on a drive. Times are seconds into it."""

    metres: float = 0.0
    states: list[tuple[float, str]] = field(default_factory=list)
    misses: list[tuple[float, str, float]] = field(default_factory=list)
    """Time, state and error of the pose, for each set that is off the true position or yaw."""
    warnings: list[tuple[float, str]] = field(default_factory=list)
    """Warnings, and health problems at each reading."""
    faults: list[tuple[float, str]] = field(default_factory=list)
    figures: dict[str, float] = field(default_factory=dict)
    simulating: float = 0.0
    """CPU seconds."""
    localizing: float = 0.0


def run_drive(grid: GridMap, scenario: Scenario, metres: float) -> Log:
    """Drive so far from a roughly known pose, with the profile's default bounds."""
    log, began = Log(), time.process_time()
    events = _simulate(grid, scenario, metres, log)
    ticks = [event for event in events if isinstance(event, Tick)]
    stamps, poses = np.array([tick.time for tick in ticks]), np.array([t.pose for t in ticks])
    history = History(Reference(EPOCH + stamps, poses, np.full(len(ticks), TOLERANCE)))
    log.simulating = time.process_time() - began
    _localize(grid, scenario, events, history, log)
    columns = history.columns()
    log.figures = history.figures()
    off = ((columns.held == 0) | (columns.yaw_held == 0)) & np.isfinite(columns.error)
    states = np.where(columns.tracking == 1, 'tracking', 'searching')
    log.misses = list(zip(columns.stamp[off] - EPOCH, states[off], columns.error[off], strict=True))
    log.localizing = time.process_time() - began - log.simulating
    return log


def incidents(log: Log) -> list[Incident]:
    """Return the misses, the losses and the false warnings of a drive, in order of time."""

    def incident(kind: str, start: float, end: float, detail: str) -> Incident:
        near = (name for when, name in log.faults if start - CAUSED_WITHIN <= when <= end)
        return Incident(kind, start, end, detail, tuple(dict.fromkeys(near)))

    found, warned = [], np.array([when for when, _ in log.warnings])
    for spell in _spells(log.misses, SAME_MISS):
        silent = any(
            state == 'tracking' and not (abs(warned - when) <= WARNED_WITHIN).any()
            for when, state, _ in spell
        )
        detail = f'pose off by up to {max(error for *_, error in spell):.2f} m'
        kind = 'silent miss' if silent else 'warned miss'
        found.append(incident(kind, spell[0][0], spell[-1][0], detail))
    found += [incident('loss', *loss) for loss in _losses(log.states)]
    by_kind: dict[str, list[tuple[float, str]]] = {}
    for when, text in log.warnings:
        by_kind.setdefault(kind_of(text), []).append((when, text))
    for warnings in by_kind.values():
        for (when, text), *_ in _spells(warnings, SAME_WARNING):
            if not (warning := incident('false warning', when, when, text)).faults:
                found.append(warning)
    return sorted(found, key=lambda item: item.start)


def _simulate(grid: GridMap, scenario: Scenario, metres: float, log: Log) -> list[Tick | Shot]:
    events: list[Tick | Shot] = []
    place = None
    for event in drive(grid, scenario, 10 * metres / scenario.speed):  # It may be boxed in.
        events.append(event)
        if isinstance(event, Shot):
            if event.obstacle in ('box', 'door'):
                log.faults.append((event.time, event.obstacle))
            continue
        for fault in event.faults:
            size = f' of {fault.metres:.2f} m' * (fault.kind == 'slip')
            size += f' {fault.radians:+.2f} rad' * (fault.kind in ('slip', 'disturbance'))
            log.faults.append((event.time, f'{fault.kind}{size} at {fault.start:.1f} s'))
        log.metres += math.dist(place or event.pose[:2], event.pose[:2])
        place = event.pose[:2]
        if log.metres >= metres:
            break
    return events


def _localize(
    grid: GridMap, scenario: Scenario, events: Sequence[Tick | Shot], history: History, log: Log
) -> None:
    parameters = input_parameters(scenario)
    del parameters['unknown_space']  # The robot's owner would not know.
    localizer = Localizer(Settings.from_parameters(parameters))
    roles = {item.topic: item.role for item in localizer.settings.inputs()}
    topics = Topics(scenario, Messages(message_factory))
    x, y, yaw = events[0].pose
    localizer.restart((x + 0.1, y - 0.1, 0.3), (yaw + 0.1, 0.3))
    for topic, message in topics.latched(grid, EPOCH):
        localizer.receive(roles[topic], topic, message, EPOCH)
    next_reading = SETTLING
    for event in events:
        for topic, message in topics.messages(event, EPOCH + event.time):
            if topic in roles:
                localizer.receive(roles[topic], topic, message, EPOCH + event.time)
        for estimate in localizer.solve():
            history.add(estimate)
            log.states.append((estimate.stamp - EPOCH, estimate.state))
        log.warnings += [(event.time, notice.text) for notice in localizer.take_warnings()]
        if event.time >= next_reading:
            next_reading += 1.0
            log.warnings += [(event.time, problem) for problem in localizer.health().problems]


def _losses(states: Sequence[tuple[float, str]]) -> Iterable[tuple[float, float, str]]:
    """Yield the start, end and states of each spell in which tracking had stopped, or was lost."""
    spell: list[tuple[float, str]] = []
    has_tracked = False
    for when, state in [*states, (states[-1][0], 'tracking')] if states else []:
        if state != 'tracking':
            if spell or has_tracked or state == 'lost':
                spell.append((when, state))
            continue
        if spell:
            yield spell[0][0], when, ', '.join(dict.fromkeys(name for _, name in spell))
        spell, has_tracked = [], True


def _spells(items: Sequence[tuple], gap: float) -> list[list[tuple]]:
    """Group items, each of which begins with its time, wherever they are within `gap`."""
    spells: list[list[tuple]] = []
    for item in items:
        if not spells or item[0] - spells[-1][-1][0] > gap:
            spells.append([])
        spells[-1].append(item)
    return spells
