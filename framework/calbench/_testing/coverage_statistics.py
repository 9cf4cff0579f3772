"""The statistics of coverage. A ratio is |result − truth| / U, so the truth is held up to 1.

The ratios of one point come from different benches, and are independent. Those of one bench are
not, so no test here counts a bench twice.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import bdtr, betaincinv

REQUIRED = 0.93
WIDEST = 2.0  # U, in units of the 95th percentile of the error

_POOR = 0.57 / REQUIRED  # the quick test tells the required share from this part of it
_FALSE_ALARM = 0.01  # the chance that a sound measurand fails
_OVERSIGHT = 0.05  # the chance that the quick test clears a poor point


def count_held(ratios: Sequence[float]) -> int:
    return sum(ratio <= 1 for ratio in ratios)


def find_share(ratios: Sequence[float]) -> float:
    return count_held(ratios) / max(len(ratios), 1)


def find_percentile(ratios: Sequence[float]) -> float:
    """The 95th percentile."""
    return float(np.quantile(ratios, 0.95, method="inverted_cdf")) if ratios else 0.0


def find_interval(ratios: Sequence[float]) -> tuple[float, float]:
    """Clopper and Pearson's 95 % confidence interval for the share."""
    held = count_held(ratios)
    missed = len(ratios) - held
    low = betaincinv(held, missed + 1, 0.025) if held else 0
    high = betaincinv(held + 1, missed, 0.975) if missed else 1
    return float(low), float(high)


def is_short(ratios: Sequence[float], required: float, points: int) -> bool:
    """The exact binomial test, for one of several points on a number of benches fixed before."""
    return bool(bdtr(count_held(ratios), len(ratios), required) < _FALSE_ALARM / points)


def is_short_so_far(ratios: Sequence[float], required: float, points: int) -> bool | None:
    """Wald's sequential test, which may be asked after every bench. None means: draw more."""
    held, missed = math.log(_POOR), math.log((1 - required * _POOR) / (1 - required))
    evidence = np.cumsum([0, *(held if ratio <= 1 else missed for ratio in ratios)])
    if evidence.max() >= math.log(points / _FALSE_ALARM):
        return True
    return False if evidence.min() <= math.log(_OVERSIGHT) else None
