"""The profile, the bounds on a range, and the outlier budgets."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..geometry import Floats
from ..sets.boxes import Mask
from ..tracking import Model
from ..tracking.pose.echoes import UNMAPPED
from .echoes import Echoes
from .findings import Finding, Findings, bound, margin_for

_LONG = 1.5  # Metres. Real sonars' longer echoes have mostly glanced off a nearer wall.
_GLANCED = 0.25  # Metres. An echo that is too long by more is taken to have glanced.
_LONG_SHARE = 0.04  # Or by more than this share of its length, if that is more.
_MOSTLY_DIRECT = 0.15  # With a smaller share of those, the walls scatter sound.
_BARE = 0.15  # A map is bare if a greater share of the near echoes is too short for it.
_ENOUGH = 30  # With fewer long echoes, the profile cannot be told.
_USUAL = 90  # The percentile of the direct echoes that sets a bound. The budgets cover the rest.
_LEAST_ERROR = 0.06  # Metres: about a cell of a map, by which any of its walls may be off.
_ECHOES_PER_METRE = 10  # Near ones, of a sparse ring. More sonars tell a range's error sooner.
_TRUSTED_RANGES = (1.0, 0.85, 0.7)  # That are tried between walls that mirror sound, m.
_REFUTING = 0.4  # The share of the trusted echoes that speak against a pose that is a little off.
_RATE_DOUBT = 1.5  # Over the root of their number, the least outlier rate that echoes can show.
_LEAST_RATE = 0.4  # However many they are, it is this share of the profile's.
# The highest outlier rate that is written. At 1 the echoes would rule nothing out.
_MOST_RATE = 0.9


def profile_finding(echoes: Echoes) -> Finding:
    """Tell from the long echoes whether slanted walls mirror the sound."""
    excess = (echoes.sure_excess - _coarseness(echoes))[echoes.range > _LONG]
    if len(excess) < _ENOUGH:
        return Finding('ultrasonic', f'Too few echoes were over {_LONG} m to trust such echoes.')
    share = float(np.mean(excess > _GLANCED))
    return Finding(
        'diffuse' if share < _MOSTLY_DIRECT else 'ultrasonic',
        f'Of {len(excess)} echoes over {_LONG} m, {share:.0%} passed a nearer wall; '
        f'under {_MOSTLY_DIRECT:.0%} is diffuse.',
    )


def bare_finding(echoes: Echoes) -> Finding:
    """Tell from the short echoes whether the map lacks its furniture."""
    near = echoes.select(echoes.range <= max(_LONG, float(np.median(echoes.range))))
    share = float(np.mean(near.sure_excess < -UNMAPPED))
    return Finding(
        share > _BARE,
        f'{share:.0%} of the near echoes were from things that the map lacks; '
        f'over {_BARE:.0%} is a bare map.',
    )


def range_findings(
    echoes: Echoes, profile: Model, margin: float, *, bare: bool = False, reach: bool = True
) -> Findings:
    """Return bounds and budgets that the track keeps, and `trusted_range` if `reach` is open.

    On a `bare` map some furniture passes for a wall, so no budget is tighter than the profile's.
    """
    trusted = echoes.range <= profile.trusted_range
    # The tracker takes a shorter echo for furniture's, so no bound needs to cover it.
    direct = echoes.select(trusted & (echoes.excess < _GLANCED) & (echoes.excess > -UNMAPPED))
    near = direct.select(direct.range <= _LONG)
    if profile.mirror_walls:  # The long side is the walls' slant, which the overshoot is for.
        near = near.select(near.excess < 0)
    text = f"{_USUAL}% of {len(near.range)} near echoes were within {{}} m of the map's range"
    own_margin = min(margin, margin_for(len(near.range) / _ECHOES_PER_METRE))
    error = bound(_usual(near.excess**2 - near.doubt**2) ** 0.5, own_margin, _LEAST_ERROR, text)
    shares = (direct.sure_excess - error.value) / np.maximum(direct.range, _GLANCED)
    text = f'{_USUAL}% of the direct echoes were too long by at most that plus {{}} of their length'
    overshoot = bound(_usual(shares), margin, profile.range_overshoot, text, most=1.0)
    findings = {'range_error': error, 'range_overshoot': overshoot}

    model = replace(profile, range_error=error.value, range_overshoot=overshoot.value)
    if reach and profile.mirror_walls:
        models = [replace(model, trusted_range=metres) for metres in _TRUSTED_RANGES]
        model = min(models, key=lambda one: _budget(echoes, one, True, margin, bare).slowness)
        text = 'Longer echoes glance so often that trusting them would need a larger budget.'
        findings['trusted_range'] = Finding(model.trusted_range, text)
    for prefix, is_trusted in (('', True), ('long_', False)):
        slowness, rate, burst = _budget(echoes, model, is_trusted, margin, bare)
        if slowness < math.inf:
            findings |= {f'{prefix}outlier_rate': rate, f'{prefix}outlier_burst': burst}
    return findings


class _Budget(NamedTuple):
    slowness: float
    """The part of the drive that its echoes would need to rule out a wrong pose."""
    rate: Finding
    burst: Finding


def _budget(echoes: Echoes, model: Model, trusted: bool, margin: float, bare: bool) -> _Budget:
    """Return the quickest budget that covers the worst stretch of the trusted or the long echoes.

    A lower rate needs a larger burst. Only many echoes can show a rate to be below the profile's.
    """
    own = echoes.select((echoes.range <= model.trusted_range) == trusted)
    usual, least_burst = (pair[not trusted] for pair in model.budgets)
    wrong, count = outliers(own, model), len(own.range)
    if not count:
        return _Budget(math.inf, Finding(usual), Finding(least_burst))
    lowest = usual if bare else np.clip(_RATE_DOUBT / count**0.5, _LEAST_RATE * usual, usual)
    budgets = []
    for least in np.linspace(lowest, usual, 4):
        text = f'Of {count} such echoes, a share of {{}} were wrong'
        rate = bound(float(wrong.mean()), margin, least, text, _MOST_RATE)
        debts = np.bincount(own.scan, wrong - rate.value).astype(float)
        text = 'In the worst stretch, {} more than that rate allows'
        burst = bound(_worst_run(debts), margin, least_burst, text, most=1000.0)
        slowness = (burst.value + 1) / (max(_REFUTING - rate.value, 1e-3) * count)
        budgets.append(_Budget(slowness, rate, burst))
    return min(budgets)


def outliers(echoes: Echoes, model: Model) -> Mask:
    """Tell which echoes the tracker would charge to the track's pose."""
    excess, trusted = echoes.sure_excess, echoes.range <= model.trusted_range
    too_long = trusted & (excess > model.range_error + model.range_overshoot * echoes.range)
    return np.asarray(too_long | ((excess < -model.range_error) & (echoes.excess >= -UNMAPPED)))


def _coarseness(echoes: Echoes) -> Floats:
    """Return what very long echoes may be off by beyond `_GLANCED`, and still be direct."""
    return np.maximum(_LONG_SHARE * echoes.range - _GLANCED, 0.0)


def _usual(errors: Floats) -> float:
    return max(float(np.percentile(errors, _USUAL)), 0.0) if len(errors) else 0.0


def _worst_run(debts: Floats) -> float:
    """Return the greatest sum of some debts in a row."""
    totals = np.r_[0.0, np.cumsum(debts)]
    return float((totals - np.minimum.accumulate(totals)).max())
