"""Fits that a share of wild values does not disturb."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..geometry import Floats

_ROUNDS = 12  # Of weighing the values and fitting again. The weights have settled by then.
_SIGMA_PER_MEDIAN = 1.48  # Of the size of a normal error.
_CAUCHY_WIDTH = 2.4  # Standard deviations at which a value's weight halves.


def scatter(errors: Floats) -> float:
    """Return the standard deviation of errors about zero, judged by the smaller half of them."""
    return _SIGMA_PER_MEDIAN * float(np.median(np.abs(errors))) if len(errors) else 0.0


def robust_fit(
    terms: Floats, values: Floats, priors: Sequence[float], least_scatter: float
) -> Floats:
    """Return the factors with which the columns of `terms` add up to the values.

    A factor that the values say little about stays near zero, within about its prior.
    """
    factors = np.zeros(terms.shape[1])
    for _ in range(_ROUNDS):
        errors = values - terms @ factors
        sigma = max(scatter(errors), least_scatter)
        weighted = terms.T / (sigma**2 + np.square(errors / _CAUCHY_WIDTH))
        factors = np.linalg.solve(
            weighted @ terms + np.diag(np.power(priors, -2.0)), weighted @ values
        )
    return factors


def bell(deviations: Floats) -> Floats:
    """Return a normal curve of height one, at so many standard deviations."""
    return np.asarray(np.exp(-0.5 * np.square(deviations)))
