"""Exact confidence limits for counts. Failures are rare, and there the normal approximation is far too sure."""

import math
from collections.abc import Callable

import numpy as np


def binomial_limits(count: int, trials: int, confidence: float) -> tuple[float, float]:
    """Clopper and Pearson's limits on a probability that came true `count` times."""
    tail = (1 - confidence) / 2
    low = _solve(_binomial_at_most(count - 1, trials), 1 - tail, 1) if count else 0.0
    return low, _solve(_binomial_at_most(count, trials), tail, 1) if count < trials else 1.0


def poisson_limits(count: int, confidence: float) -> tuple[float, float]:
    """Garwood's limits on the expected number of events, when `count` were seen."""
    tail, far = (1 - confidence) / 2, 2 * count + 100
    low = _solve(_poisson_at_most(count - 1), 1 - tail, far) if count else 0.0
    return low, _solve(_poisson_at_most(count), tail, far)


def poisson_at_least(count: int, expected: float) -> float:
    """The chance of `count` events or more. A tiny one keeps its digits."""
    if count <= 0 or expected <= 0:
        return float(count <= 0)
    if count <= expected:
        return 1 - _poisson_at_most(count - 1)(expected)
    term = total = math.exp(count * math.log(expected) - expected - math.lgamma(count + 1))
    while term > total * 1e-12:
        count += 1
        term *= expected / count
        total += term
    return total


def _binomial_at_most(count: int, trials: int) -> Callable[[float], float]:
    counts = np.arange(count + 1)
    log_ways = np.concatenate([[0], np.cumsum(np.log((trials - counts[:-1]) / counts[1:]))])
    return lambda p: float(np.exp(log_ways + counts * math.log(p) + (trials - counts) * math.log1p(-p)).sum())


def _poisson_at_most(count: int) -> Callable[[float], float]:
    counts = np.arange(count + 1)
    log_factorials = np.cumsum(np.log(np.maximum(counts, 1)))
    return lambda mean: float(np.exp(counts * math.log(mean) - mean - log_factorials).sum())


def _solve(falling: Callable[[float], float], value: float, high: float) -> float:
    low = 0.0
    for _ in range(48):
        middle = (low + high) / 2
        low, high = (middle, high) if falling(middle) > value else (low, middle)
    return (low + high) / 2
