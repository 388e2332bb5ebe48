"""Sets given by a function: f(x) in [y], and f(x) in any set."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .boxes import Boxes, intersect
from .checks import common_dimensions
from .contractor import Contractor
from .function import Evaluation, Function
from .interval import Interval, Pairs, as_pairs
from .rectangle import Rectangle
from .separator import Separation, Separator


class ForwardBackward(Contractor):
    """The contractor for {x : function(x) in bounds}, by forward-backward propagation.

    `function` takes one argument per coordinate or, if `dimensions` is given, one vector, and
    uses operators and numpy's functions. `bounds` is (low, high), or one such pair per result.
    Where a result is an arctan2, finite bounds that go past pi wrap around.
    """

    def __init__(
        self, function: Callable[..., Any], bounds: Pairs, *, dimensions: int | None = None
    ) -> None:
        self.function, self.target_box = _traced(function, dimensions, bounds)
        self.dimensions = self.function.dimensions

    def contract(self, boxes: Boxes) -> Boxes:
        evaluation = self.function.evaluate(boxes)
        return self.function.narrow(evaluation, intersect(evaluation.image, self.target_box))


class InverseImage(Separator):
    """The points that a traced function sends into a set."""

    def __init__(self, function: Function, target: Separator) -> None:
        self.dimensions, self.function = function.dimensions, function
        self.target = _checked_set(target, function.outputs)

    def separate(self, boxes: Boxes) -> Separation:
        evaluation = self.function.evaluate(boxes)
        return pull_back(self.function, evaluation, self.target.separate_any(evaluation.image))


def pull_back(function: Function, evaluation: Evaluation, values: Separation) -> Separation:
    """Turn a separation of a function's values into one of its arguments."""
    inside, outside = (function.narrow(evaluation, wanted) for wanted in values)
    # A point where the function has no value is not in the set.
    outside[~evaluation.defined] = evaluation.boxes[~evaluation.defined]
    return Separation(inside, outside)


class Constraint(InverseImage):
    """The separator for {x : function(x) in bounds}. Arguments are as for `ForwardBackward`."""

    def __init__(
        self, function: Callable[..., Any], bounds: Pairs, *, dimensions: int | None = None
    ) -> None:
        traced, self.target_box = _traced(function, dimensions, bounds)
        super().__init__(traced, Rectangle(*self.target_box[0].T))


def inverse_image(
    function: Callable[..., Any], target: Separator, *, dimensions: int | None = None
) -> Separator:
    """Return {x : function(x) in target}, for a function written as for `ForwardBackward`."""
    traced = Function(function, dimensions, lambda outputs: _checked_set(target, outputs).bounds)
    return InverseImage(traced, target)


def _traced(function: Any, dimensions: int | None, bounds: Pairs) -> tuple[Function, Boxes]:
    traced = Function(function, dimensions, lambda outputs: _checked_bounds(bounds, outputs)[0])
    return traced, _checked_bounds(bounds, traced.outputs)


def _checked_set(target: Separator, outputs: int) -> Separator:
    if outputs != common_dimensions([target], Separator):
        raise ValueError(
            f'the function returns {outputs} values but the set has {target.dimensions} dimensions'
        )
    return target


def _checked_bounds(bounds: Pairs, outputs: int) -> Boxes:
    """Return the bounds as a batch of one box."""
    pairs = as_pairs(bounds).copy()
    if pairs.shape not in ((2,), (outputs, 2)):
        raise ValueError(
            f'bounds must be (low, high), or one such pair for each of the {outputs} results, '
            f'not an array of shape {pairs.shape}'
        )
    Interval(pairs[..., 0], pairs[..., 1])  # Refuses NaN and reversed bounds.
    return np.broadcast_to(pairs, (1, outputs, 2))
