"""Sets given by a function: f(x) in [y], and f(x) in any set."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .boxes import Boxes, intersect
from .checks import common_dimensions
from .contractor import Contractor
from .function import Function
from .interval import Interval
from .rectangle import Rectangle
from .separator import Separation, Separator


class ForwardBackward(Contractor):
    """The contractor for {x : function(x) in bounds}, by forward-backward propagation.

    `function` takes one argument per coordinate or, if `dimensions` is given, one vector, and
    uses operators and numpy's functions. `bounds` is (low, high), or one such pair per result.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        bounds: ArrayLike | Interval,
        *,
        dimensions: int | None = None,
    ) -> None:
        self._function = Function(function, dimensions)
        self._bounds = _checked_bounds(bounds, self._function.outputs)
        self.dimensions = self._function.dimensions

    def contract(self, boxes: Boxes) -> Boxes:
        evaluation = self._function.evaluate(boxes)
        return self._function.narrow(evaluation, intersect(evaluation.image, self._bounds))


class InverseImage(Separator):
    """The points that a traced function sends into a set."""

    def __init__(self, function: Function, target: Separator) -> None:
        if function.outputs != common_dimensions([target], Separator):
            raise ValueError(
                f'the function returns {function.outputs} values '
                f'but the set has {target.dimensions} dimensions'
            )
        self.dimensions, self._function, self._target = function.dimensions, function, target

    def separate(self, boxes: Boxes) -> Separation:
        evaluation = self._function.evaluate(boxes)
        inside, outside = (
            self._function.narrow(evaluation, wanted)
            for wanted in self._target.separate_any(evaluation.image)
        )
        # A point where the function has no value is not in the set.
        outside[~evaluation.defined] = boxes[~evaluation.defined]
        return Separation(inside, outside)


class Constraint(InverseImage):
    """The separator for {x : function(x) in bounds}. Arguments are as for `ForwardBackward`."""

    def __init__(
        self,
        function: Callable[..., Any],
        bounds: ArrayLike | Interval,
        *,
        dimensions: int | None = None,
    ) -> None:
        traced = Function(function, dimensions)
        super().__init__(traced, Rectangle(*_checked_bounds(bounds, traced.outputs)[0].T))


def inverse_image(
    function: Callable[..., Any], target: Separator, *, dimensions: int | None = None
) -> Separator:
    """Return {x : function(x) in target}, for a function written as for `ForwardBackward`."""
    return InverseImage(Function(function, dimensions), target)


def _checked_bounds(bounds: ArrayLike | Interval, outputs: int) -> Boxes:
    """Return the bounds as a batch of one box."""
    if isinstance(bounds, Interval):
        bounds = np.stack([bounds.low, bounds.high], axis=-1)
    pairs = np.array(bounds, dtype=float)
    if pairs.shape not in ((2,), (outputs, 2)):
        raise ValueError(
            f'bounds must be (low, high), or one such pair for each of the {outputs} results, '
            f'not an array of shape {pairs.shape}'
        )
    Interval(pairs[..., 0], pairs[..., 1])  # Refuses NaN and reversed bounds.
    return np.broadcast_to(pairs, (1, outputs, 2))
