"""The set-to-set transform, and from it the Minkowski operations (the paper, sections 3, 4)."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .boxes import is_bounded, widths
from .checks import checked_step, common_dimensions, whole_number
from .constraints import inverse_image
from .planar_sums import GeneralSum, quick_sum
from .projection import Projection, product
from .rectangle import Rectangle
from .separator import Reflection, Separator


def set_to_set(
    function: Callable[[Any, Any], Any],
    source: Separator,
    target: Separator,
    *,
    parameters: int,
    precision: float | None = None,
) -> Separator:
    """Return {p : function(a, p) is in `target` for every a in `source`}.

    `function` takes two vectors, p having `parameters` coordinates. `source` must be bounded;
    it is searched down to `precision`, as in `project`.
    """
    size = common_dimensions([source], Separator)
    parameters = whole_number('parameters', parameters, least=1)
    common_dimensions([target], Separator)
    if not is_bounded(source.bounds):
        raise ValueError('no bounds are known for the source set: intersect it with a Rectangle')
    anywhere = Rectangle([-np.inf] * parameters, [np.inf] * parameters)
    escapes = inverse_image(
        lambda z: function(z[:size], z[size:]), ~target, dimensions=size + parameters
    )
    kept = list(range(size, size + parameters))
    return ~Projection(product(source, anywhere) & escapes, kept, source.bounds, precision)


def minkowski_difference(
    container: Separator, shape: Separator, *, precision: float | None = None
) -> Separator:
    """Return {p : shape + p is within container}: the paper's B ⊖ A, with B first.

    Either the shape or the container's complement must be bounded.
    """
    common_dimensions([container, shape], Separator)
    return ~minkowski_sum(~container, reflect(shape), precision=precision)


def minkowski_sum(
    first: Separator, second: Separator, *, precision: float | None = None
) -> Separator:
    """Return {a + b : a in first, b in second}. One of the two must be bounded.

    Where there is no formula, `precision` is the finest step of the search, as in `project`.
    """
    common_dimensions([first, second], Separator)
    checked_step(precision)
    search = functools.cache(lambda: _searched_sum(first, second, precision))
    quick = quick_sum(first, second, GeneralSum(search, precision or math.inf))
    return search() if quick is None else quick


def reflect(separator: Separator) -> Separator:
    """Return {-a : a in the set}."""
    return Reflection(separator)


def _searched_sum(first: Separator, second: Separator, precision: float | None) -> Separator:
    small, large = sorted([first, second], key=_search_cost)
    if not is_bounded(small.bounds):
        raise ValueError(
            'a Minkowski operation needs a bounded set to search, and no bounds are known: '
            'intersect the shape with a Rectangle'
        )
    # A point p is not in the sum exactly when p - small is all outside large.
    size = small.dimensions
    return ~set_to_set(np.add, reflect(small), ~large, parameters=size, precision=precision)


def _search_cost(separator: Separator) -> tuple[bool, float, float]:
    """Rank sets, smallest first. A flat one must be the one searched, or no witness is found."""
    sides = np.maximum(widths(separator.bounds), 0)
    if not is_bounded(separator.bounds):
        return True, 0.0, 0.0
    return False, float(sides.prod()), float(sides.sum())
