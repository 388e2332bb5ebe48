"""Time the paper's examples here and, where it is installed, in Codac 1.5.7.

    pip install codac==1.5.7    # optional
    python benchmarks/sets_vs_codac.py

Both build the same formula and pave the same domain at the same precision. Times are the least CPU
time of several runs; the gap is the outer area minus the inner.
"""

from __future__ import annotations

import argparse
import importlib.metadata
import math
import platform
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sonar_localizer import sets

TRIANGLE = [(0, 0), (3, 0), (1, 2)]
Box = list[list[float]]
Areas = tuple[float, float]


class Case(NamedTuple):
    """A set, as each library writes it."""

    name: str
    domain: Box
    precision: float
    area: float
    ours: Callable[[], sets.Separator]
    theirs: Callable[[Codac, float], Any]


class Codac:
    """Codac's module, keeping all that it builds alive: its operators do not own their operands."""

    def __init__(self) -> None:
        self._module, self._alive = importlib.import_module('codac'), []

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return lambda *arguments: self.keep(getattr(self._module, name)(*arguments))

    def keep(self, operand: Any) -> Any:
        self._alive.append(operand)
        return operand

    def box(self, sides: Box) -> Any:
        return self.SepFwdBwd(self.Function('x', 'y', '(x;y)'), self.IntervalVector(sides))

    def meets(self, shape: Any, around: Box, sign: str, target: Any, precision: float) -> Any:
        """Return {p : p +/- a is in the target for some a in the shape}."""
        offset = self.Function('p[2]', 'a[2]', '(a[0];a[1])')
        moved = self.Function('p[2]', 'a[2]', f'(p[0]{sign}a[0];p[1]{sign}a[1])')
        both = self.keep(self.SepInverse(shape, offset) & self.SepInverse(target, moved))
        return self.SepProj(both, self.IntervalVector(around), precision)

    def areas(self, case: Case) -> Areas:
        paving = self._module.SIVIA(
            self.IntervalVector(case.domain),
            case.theirs(self, case.precision),
            case.precision,
            display_result=False,
            return_result=True,
        )
        kinds = self._module.SetValue.IN, self._module.SetValue.UNKNOWN
        inner, boundary = (sum(box.volume() for box in paving[kind]) for kind in kinds)
        return inner, inner + boundary


def codac_ring(codac: Codac, precision: float) -> Any:
    return codac.SepFwdBwd(codac.Function('x', 'y', '(x-2)^2+(y-2.5)^2'), codac.Interval(1, 4))


def codac_difference(codac: Codac, precision: float) -> Any:
    beyond = codac.SepFwdBwd(codac.Function('x', 'y', 'x^2+y^2'), codac.Interval(25, math.inf))
    sides: Box = [[-2, 2], [-1, 1]]
    return codac.keep(~codac.meets(codac.box(sides), sides, '+', beyond, precision))


def codac_sum(codac: Codac, precision: float) -> Any:
    triangle = codac.SepPolygon([list(vertex) for vertex in TRIANGLE])
    # Codac is both quicker and tighter when it searches the triangle rather than the square.
    return codac.meets(triangle, [[0, 3], [0, 2]], '-', codac.box([[-1, 1], [-1, 1]]), precision)


CASES = [
    Case(
        'ring',
        [[-1, 5], [-0.5, 5.5]],
        0.01,
        3 * math.pi,
        lambda: sets.Constraint(lambda x, y: (x - 2) ** 2 + (y - 2.5) ** 2, (1, 4)),
        codac_ring,
    ),
    Case(
        'disk ⊖ rectangle',
        [[-6, 6], [-6, 6]],
        0.05,
        27.768,
        lambda: sets.minkowski_difference(sets.Disk((0, 0), 5), sets.Rectangle((-2, -1), (2, 1))),
        codac_difference,
    ),
    Case(
        'triangle ⊕ square',
        [[-6, 6], [-6, 6]],
        0.05,
        17,
        lambda: sets.minkowski_sum(sets.Polygon(TRIANGLE), sets.Rectangle((-1, -1), (1, 1))),
        codac_sum,
    ),
]


def our_areas(case: Case) -> Areas:
    paving = sets.pave(case.ours(), case.domain, case.precision)
    return paving.inner_volume, paving.outer_volume


def measure(solve: Callable[[Case], Areas], case: Case, runs: int) -> tuple[float, float]:
    """Return the CPU seconds and the gap."""
    times = []
    for _ in range(runs):
        began = time.process_time()
        inner, outer = solve(case)
        times.append(time.process_time() - began)
    if not inner <= case.area <= outer:
        raise SystemExit(f'{case.name}: the area {case.area} is not within [{inner}, {outer}]')
    return min(times), outer - inner


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument('--runs', type=int, default=5)
    runs = max(1, parser.parse_args().runs)
    try:
        version = importlib.metadata.version('codac')
    except importlib.metadata.PackageNotFoundError:
        version = 'not installed'
    codac = Codac() if version.startswith('1.') else None
    print(
        f'{platform.machine()}, Python {platform.python_version()}, numpy {np.__version__}, '
        f'Codac {version}{"" if codac else " (pip install codac==1.5.7 to compare)"}\n'
    )
    print('| Set | Precision | CPU s | Gap | Codac CPU s | Codac gap | Share of its time |')
    print('|---|---|---|---|---|---|---|')
    for case in CASES:
        seconds, gap = measure(our_areas, case, runs)
        peer = '- | - | -'
        if codac:
            peer_seconds, peer_gap = measure(codac.areas, case, runs)
            peer = f'{peer_seconds:.3f} | {peer_gap:.3f} | {seconds / peer_seconds:.2f}'
        print(f'| {case.name} | {case.precision} | {seconds:.3f} | {gap:.3f} | {peer} |')


if __name__ == '__main__':
    main()
