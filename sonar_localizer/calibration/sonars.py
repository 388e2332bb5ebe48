"""Each sonar's scale and offset, and how well it agrees with the map."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry import Floats
from ..stream.outputs.health import agrees_poorly
from ..tracking import Model
from .corrections import Corrections, RangeCorrection, Scans
from .echoes import Echoes
from .fitting import bell, robust_fit

_WIDTH = 0.05  # Metres: the standard deviation of the bell that scores a range against the map's.
_SCALES = 2.0 ** np.linspace(-1.2, 1.2, 97)  # Range scales that are tried, in steps of under 2%.
_OFFSETS = np.arange(-0.51, 0.52, 0.02)  # The edges of the bins of offsets that are tried, m.
_ROUNDS = 8  # Of weighing the echoes and fitting again. The weights have settled by then.
_ENOUGH = 15.0  # The least score, which is about a count of exact echoes, that tells anything.
_CHANCE = 3.0  # What one more free number may add to a score by luck.
_STEADY = 0.5  # The least mean score of a sonar that gets a correction of its own.
# The share that a scale must add to the score: slanted walls lengthen far echoes, as a scale does.
_SCALE_GAIN, _MIRROR_SCALE_GAIN = 0.02, 0.3
_OWN_GAIN = 0.15  # The same for one sonar's departure from the others.
_SHIFT_PRIOR = (1.0, 0.3, 0.3)  # Metres: of an offset that all share, and of the track's shift.
_LEAST_SCATTER = 0.01  # Of the offsets, m.
ODD_SCALE = 0.08
"""Wheels and sonars seldom misjudge distances by a greater share."""
_MAP_TOLERANCE = 0.03  # A map whose scale is right within this share is right.
_MIRROR_REACH = 1.5  # Metres. Farther walls that mirror sound seldom echo from their nearest point.


class MapComparison(NamedTuple):
    """One sonar's trusted echoes against the map."""

    compared: int
    share: float | None
    """That the map explains, within the range's error and the track's."""
    bias: float | None
    """The median of the range minus the map's, m."""
    is_poor: bool = False
    """So few agree that something is wrong with it. Furniture lowers the share of every sonar."""


class _Line(NamedTuple):
    correction: RangeCorrection
    score: float

    def beats(self, other: _Line, gain: float) -> bool:
        return self.score > max((1 + gain) * other.score + _CHANCE, _ENOUGH)


def agreements(names: list[str], echoes: Echoes, model: Model) -> dict[str, MapComparison]:
    """Compare each sonar with the map."""
    error, excess = model.range_error, echoes.sure_excess
    agrees = (-error <= excess) & (excess <= error + model.range_overshoot * echoes.range)
    result = {}
    for number, name in enumerate(names):
        own = (echoes.sonar == number) & (echoes.range <= model.trusted_range)
        finite = echoes.excess[own & np.isfinite(excess)]
        result[name] = MapComparison(
            int(own.sum()),
            float(agrees[own].mean()) if own.any() else None,
            float(np.median(finite)) if len(finite) else None,
        )
    shares = {name: item.share for name, item in result.items() if item.share is not None}
    usual = np.median([*shares.values()] or 0.0)
    for name, share in shares.items():
        if agrees_poorly(result[name].compared, share) and 2 * share < usual:
            result[name] = result[name]._replace(is_poor=True)
    return result


def fit_sonars(scans: Scans, echoes: Echoes, mirror_walls: bool) -> dict[str, RangeCorrection]:
    """Return one correction for all the sonars, but for those that clearly need their own."""
    names = scans.drive.sonars
    old = np.array([scans.corrections.sonars.get(name, RangeCorrection()) for name in names])
    echoes = echoes.select(echoes.expected < (_MIRROR_REACH if mirror_walls else np.inf))
    scale, offset = old[echoes.sonar].T
    recorded, expected = (echoes.range - offset) / scale, echoes.expected
    scale_gain = _MIRROR_SCALE_GAIN if mirror_walls else _SCALE_GAIN

    # Offsets that differ from sonar to sonar would blur the scale that they share.
    levelled = expected - (offset - np.median(old[:, 1]))
    plain = _plain_line(recorded, levelled, float(np.median(old[:, 0])), scans.corrections)
    scaled = _best_line(recorded, levelled)
    common, score = scaled if scaled.beats(plain, scale_gain) else plain
    if score < _ENOUGH:
        common = RangeCorrection(*np.median(old, axis=0).tolist())

    corrections, own_lines = dict.fromkeys(names, common), {}
    for number, name in enumerate(names):
        own = recorded[echoes.sonar == number], expected[echoes.sonar == number]
        line = _Line(common, float(_bell(own[1] - common.scale * own[0] - common.offset).sum()))
        shifted, scaled = _best_line(*own, common.scale), _best_line(*own)
        least = max(_STEADY * len(own[0]), _ENOUGH)
        if shifted.score >= least and (not mirror_walls or shifted.beats(line, _OWN_GAIN)):
            line = shifted
        if scaled.score >= least and scaled.beats(shifted, max(scale_gain, _OWN_GAIN)):
            line = scaled
        if line.score >= least:
            own_lines[name] = line.correction
    return corrections | _unshifted(own_lines, scans)


def _plain_line(recorded: Floats, expected: Floats, scale: float, so_far: Corrections) -> _Line:
    """Fit an offset, at a scale that is known otherwise: 1, the search's, or the wheels'.

    A scale and an offset are hard to tell apart. If the map's scale is wrong, the wheels share it.
    """
    line = _best_line(recorded, expected, scale if abs(scale - 1) > ODD_SCALE else 1.0)
    if abs((wheels := so_far.odometry.scale) - 1) <= ODD_SCALE:
        return line
    as_wheels = _best_line(recorded, expected, wheels)
    return as_wheels if _agree(wheels, scale) or as_wheels.beats(line, 0.0) else line


def _agree(wheels: float, ranges: float) -> bool:
    return abs(wheels - ranges) < abs(ranges - 1) / 2


def _unshifted(corrections: dict[str, RangeCorrection], scans: Scans) -> dict[str, RangeCorrection]:
    """Take out what is only a shift of the track: too long on one side, as short on the other."""
    if not corrections:
        return {}
    axes = {ping.sonar: ping.mount[2] for ping in scans.drive.pings}
    yaw = np.array([axes[name] for name in corrections])
    terms = np.c_[np.ones(len(yaw)), np.cos(yaw), np.sin(yaw)]
    offsets = np.array([offset for _, offset in corrections.values()])
    offsets -= terms[:, 1:] @ robust_fit(terms, offsets, _SHIFT_PRIOR, _LEAST_SCATTER)[1:]
    pairs = zip(corrections.items(), offsets.tolist(), strict=True)
    return {name: line._replace(offset=offset) for (name, line), offset in pairs}


def map_scale(corrections: Corrections) -> float:
    """Return how many times too large the map is drawn; 1 unless wheels and sonars both say so."""
    scale = float(np.median([scale for scale, _ in corrections.sonars.values()]))
    agree = _agree(corrections.odometry.scale, scale)
    return scale if agree and abs(scale - 1) > _MAP_TOLERANCE else 1.0


def _best_line(recorded: Floats, expected: Floats, scale: float | None = None) -> _Line:
    """Return the correction, of this scale or any, that brings most ranges close to the map's."""
    scales = _SCALES if scale is None else np.array([scale])
    middles = (_OFFSETS[1:] + _OFFSETS[:-1]) / 2
    counts = [np.histogram(expected - each * recorded, _OFFSETS)[0] for each in scales]
    scores = np.array(counts) @ _bell(middles - middles[:, None])
    row, column = np.unravel_index(scores.argmax(), scores.shape)
    slope, offset = float(scales[row]), float(middles[column])
    if scores.max() < 1:
        return _Line(RangeCorrection(scale or 1.0), 0.0)
    for _ in range(_ROUNDS):
        errors = expected - slope * recorded - offset
        weight = _bell(errors)
        middle = float(np.average(recorded, weights=weight))
        if scale is None:
            apart = recorded - middle
            change = float((weight * apart) @ errors / (weight @ apart**2 + _WIDTH))
            slope, offset = slope + change, offset - change * middle
        offset += float(np.average(errors, weights=weight))
    score = _bell(expected - slope * recorded - offset).sum()
    return _Line(RangeCorrection(float(slope), float(offset)), float(score))


def _bell(errors: Floats) -> Floats:
    return bell(errors / _WIDTH)
