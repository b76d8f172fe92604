"""When requests arrive: at a steady rate, at one that repeats, or in clumps."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...support.errors import (
    LineMatchError,
    as_floats,
    check_choice,
    check_integer,
    check_nonnegative,
    check_positive,
)
from ...support.specs import check_options, parse_spec

DAY = 86_400.0
PARTS = 1440  # of a period, in which a smooth rate is taken as steady
SLOWEST, FASTEST = 1e-6, 1e9  # arrivals a second


class Clock(ABC):
    """A random process that says when the requests of a queue arrive, in seconds."""

    name: str
    is_mix = False  # whether episodes differ so much that the past is the better guide

    @abstractmethod
    def times(self, rng: np.random.Generator, count: int, start: float | None = None) -> np.ndarray:
        """Draw the next times of arrival after `start`, or the first of an episode."""


def _check_rate(name: str, rate: float) -> float:
    if check_positive(name, rate, FASTEST) < SLOWEST:
        raise LineMatchError(f"{name} must be at least {SLOWEST:g} arrivals a second.")
    return float(rate)


class Steady(Clock):
    """Poisson arrivals at a constant `rate` of requests a second."""

    def __init__(self, rate: float) -> None:
        self.rate = _check_rate("rate", rate)
        self.name = f"{self.rate:g}"

    def times(self, rng: np.random.Generator, count: int, start: float | None = None) -> np.ndarray:
        times = rng.exponential(1 / self.rate, count).cumsum()
        return times + start if start else times


class Periodic(Clock):
    """Poisson arrivals whose rate repeats every `period` seconds, such as over a day.

    `rates` has a rate for each equal part of the period. An episode begins at a random moment.
    """

    def __init__(self, rates: ArrayLike, period: float = DAY) -> None:
        rates = as_floats(rates, "rate")
        if rates.ndim != 1 or not rates.size or not ((rates >= 0) & (rates <= FASTEST)).all():
            raise LineMatchError(f"Rates must be a list of numbers from 0 to {FASTEST:g}.")
        _check_rate("The mean rate", rates.mean())
        self.name, self.period = f"{rates.min():g} to {rates.max():g}", period
        self.edges = np.linspace(0, period, len(rates) + 1)
        self.expected = np.r_[0, rates.cumsum()] * (period / len(rates))  # arrivals by each edge

    def times(self, rng: np.random.Generator, count: int, start: float | None = None) -> np.ndarray:
        start = rng.uniform(0, self.period) if start is None else start
        first, phase = divmod(start, self.period)
        due = np.interp(phase, self.edges, self.expected) + rng.exponential(1, count).cumsum()
        periods, rest = np.divmod(due, self.expected[-1])
        times = (first + periods) * self.period + np.interp(rest, self.expected, self.edges)
        return np.maximum.accumulate(np.maximum(times, start))  # against rounding

    def time_at(self, share: float) -> float:
        """Return the moment by which this share of a period's requests have arrived."""
        return float(np.interp(share * self.expected[-1], self.expected, self.edges))


def swing(low: float = 0.05, high: float = 2.0, period: float = 3600.0) -> Clock:
    """A rate whose logarithm is a sine wave."""
    low, high = _check_rate("low", low), _check_rate("high", high)
    heights = (1 - np.cos(2 * np.pi * np.arange(PARTS) / PARTS)) / 2
    return Periodic(low * (high / low) ** heights, check_positive("period", period, 1e9))


class Clumps(Clock):
    """Arrivals in bursts: every `period` seconds, `size` requests come within `within` seconds."""

    def __init__(self, size: int = 10, within: float = 2.0, period: float = 600.0) -> None:
        self.size, self.within = check_integer("size", size, 1), check_nonnegative("within", within)
        self.period = check_positive("period", period, 1e9)
        if self.within > self.period or self.size > 100_000:
            raise LineMatchError("A clump takes at most 100,000 requests, and at most its period.")

    def times(self, rng: np.random.Generator, count: int, start: float | None = None) -> np.ndarray:
        first = 0 if start is None else start // self.period + 1
        starts = (first + np.arange(count // self.size + 1)) * self.period
        return _around(rng, starts, self.size, self.within)[:count]


def _around(
    rng: np.random.Generator, starts: np.ndarray, sizes: int | np.ndarray, within: float
) -> np.ndarray:
    """Draw the times of clumps that have these starts and sizes."""
    times = starts.repeat(sizes)
    return np.sort(times + within * rng.random(len(times)))


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def _any_clumps(rng: np.random.Generator, count: int) -> np.ndarray:
    """Draw clumps of some size, length and regularity, perhaps with stragglers between them."""
    size, period = _log_uniform(rng, 1.5, 80), _log_uniform(rng, 15, 1500)
    within = 0.0 if rng.random() < 0.3 else min(_log_uniform(rng, 0.1, 20), period / 4)
    intervals = np.full(count, period) if rng.random() < 0.6 else rng.exponential(period, count)
    sizes = [np.full(count, size), rng.poisson(size, count), rng.geometric(1 / size, count)]
    chosen = np.maximum(sizes[rng.integers(3)], 1).astype(int)
    needed = np.searchsorted(chosen.cumsum(), count) + 1
    times = _around(rng, intervals[:needed].cumsum(), chosen[:needed], within)[:count]
    if rng.random() < 0.3:
        is_straggler = rng.random(count) < rng.uniform(0, 0.4)
        times = np.sort(np.where(is_straggler, rng.uniform(0, times[-1], count), times))
    return times


class Varied(Clock):
    """A clock for training that differs in each episode: slow or fast, steady, swinging or rounded.

    Args:
        clumps: The share of episodes whose requests come in clumps instead.
    """

    is_mix = True

    def __init__(self, clumps: float = 0.0) -> None:
        self.clumps = check_nonnegative("clumps", clumps)
        if self.clumps > 1:
            raise LineMatchError(f"clumps is a share from 0 to 1, not {clumps}.")

    def times(self, rng: np.random.Generator, count: int, start: float | None = None) -> np.ndarray:
        if self.clumps and rng.random() < self.clumps:
            return (start or 0.0) + _any_clumps(rng, count)
        rate, kind = 10 ** rng.triangular(-2.3, -0.3, 2.7), rng.random()
        if kind < 0.45:
            period = 10 ** rng.uniform(2, 3.5) / rate
            return swing(rate / 10 ** rng.uniform(0.3, 2), rate, period).times(rng, count, start)
        times = Steady(rate).times(rng, count, start)
        if kind < 0.53:  # as a log that keeps few digits has them
            grain = 10 ** rng.uniform(0, 1.3) / rate
            return np.ceil(times / grain) * grain
        return times


NAMED: dict[str, Callable[..., Clock]] = {"swing": swing, "clumps": Clumps, "varied": Varied}


def make_clock(rate: Any) -> Clock:
    """Accept a number, rates over a day, a function of the second of the day, or a name."""
    if isinstance(rate, Clock):
        return rate
    if isinstance(rate, str):
        try:
            numbers = [float(each) for each in rate.split(",")]
        except ValueError:
            return _named(rate)
        rate = numbers if len(numbers) > 1 else numbers[0]
    if callable(rate):
        return Periodic([rate((part + 0.5) * DAY / PARTS) for part in range(PARTS)])
    return Steady(rate) if isinstance(rate, Real) or not np.iterable(rate) else Periodic(rate)  # type: ignore[arg-type]


def _named(spec: str) -> Clock:
    name, options = parse_spec(spec)
    factory = NAMED[check_choice("rate", name, NAMED)]
    check_options(name, factory, options)
    clock = factory(**options)
    clock.name = spec
    return clock
