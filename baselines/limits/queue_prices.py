"""Find high prices that satisfy the inequality behind the queue's floor.

docs/limits.md proves that no online policy pays less for each request than the mean of any
prices y that satisfy, for every cell i,

    λ Σⱼ pⱼ (yᵢ + yⱼ − dᵢⱼ)⁺ + (yᵢ − L)⁺ / T + μ (yᵢ − L) ≤ w.

Here the unit of time is 1 / λ and that of cost is (w + μL) / λ, which turns it into

    loadᵢ = Σⱼ pⱼ (yᵢ + yⱼ − dᵢⱼ)⁺ + (yᵢ − L)⁺ / T + μ yᵢ ≤ 1.

The search aims for a load of 1 in every cell. The floor's truth rests only on `made_feasible`.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

COARSEST = 30  # cells that are solved with no coarser problem to start from
COARSENING = 3  # cells that make one cell of the coarser problem
TOLERANCE = 2e-5  # the search ends once the loads are this near to 1, on average
WORK = 6e7  # bounds the Newton steps at each size, as steps times pairs of cells
MAX_NEWTON_STEPS = 150
MAX_CG_STEPS = 20
MAX_REPAIRS = 60
SHORTEST_SMOOTH_STAY = 1e-3  # a shorter one makes too sharp a bend for Newton's method


@dataclass(frozen=True)
class Inequality:
    """The constants of the inequality at the top of this module, for one queue, in its units.

    Attributes:
        masses: p, the probability of each cell.
        sides: The side of each cell, sorted. All are 0 if the queue has no sides.
        distances: d, symmetric, and infinite for two cells that may not be matched.
        loss_cost: L.
        stay: T, the least time before a request is lost other than at rate μ. Above 0, or inf.
        give_up_rate: μ.
    """

    masses: np.ndarray
    sides: np.ndarray
    distances: np.ndarray
    loss_cost: float
    stay: float
    give_up_rate: float

    @property
    def highest_price(self) -> float:
        """The price of a cell that has no partners, which no feasible price exceeds."""
        leaving_rate = 1 / self.stay + self.give_up_rate
        if leaving_rate == 0:
            return np.inf
        wait_cost = max(0.0, 1 - self.give_up_rate * self.loss_cost)
        return self.loss_cost + wait_cost / leaving_rate


class Evaluation(NamedTuple):
    """How far some prices are from satisfying the inequality, and what a Newton step needs there.

    Attributes:
        excess: Each cell's load less 1. The prices are feasible if none is above 0.
        potential: A convex function whose gradient is `masses * excess`, which a good step lowers.
        is_active: For each two cells, whether their prices sum to more than their distance.
        slopes: How fast each load rises with the cell's own price, all partners' held fixed.
    """

    excess: np.ndarray
    potential: float
    is_active: np.ndarray
    slopes: np.ndarray


def feasible_prices(inequality: Inequality) -> np.ndarray:
    """Return a price for each cell, checked against the inequality."""
    smooth = replace(inequality, stay=max(inequality.stay, SHORTEST_SMOOTH_STAY))
    return made_feasible(inequality, _search(smooth))


def made_feasible(inequality: Inequality, prices: np.ndarray) -> np.ndarray:
    """Lower the prices of overloaded cells until the inequality holds everywhere.

    Lowering a price raises no load, so a cell that is in order stays so. The cuts grow from round
    to round. If even that fails, as after an overflow, prices of 0 are always feasible.
    """
    prices = np.minimum(prices, inequality.highest_price)
    for repair in range(MAX_REPAIRS):
        at = _evaluate(inequality, prices)
        if not (np.isfinite(prices).all() and np.isfinite(at.excess).all()):
            break
        overloaded = at.excess > 0
        if not overloaded.any():
            return prices
        cuts = at.excess[overloaded] / at.slopes[overloaded]
        cuts += 1e-13 * np.abs(prices[overloaded])  # enough to outweigh rounding
        prices[overloaded] -= 1.1 * 1.5**repair * cuts
    return np.zeros(len(prices))


def _evaluate(inequality: Inequality, prices: np.ndarray) -> Evaluation:
    masses, rate = inequality.masses, inequality.give_up_rate
    count = len(prices)
    gains, squares = np.empty(count), np.empty(count)
    is_active = np.empty((count, count), bool)
    for first in range(0, count, 32):  # so few rows stay in the CPU's cache
        rows = slice(first, first + 32)
        surplus = np.add.outer(prices[rows], prices)
        surplus -= inequality.distances[rows]
        np.maximum(surplus, 0, out=surplus)
        is_active[rows] = surplus > 0
        gains[rows] = _times(surplus, masses)
        squares[rows] = _times(np.square(surplus, out=surplus), masses)

    above_loss = np.maximum(prices - inequality.loss_cost, 0)
    timeouts = above_loss / inequality.stay
    excess = gains + timeouts + rate * prices - 1
    potentials = squares / 4 + (above_loss * timeouts + rate * prices**2) / 2 - prices
    slopes = _times(is_active, masses) + (above_loss > 0) / inequality.stay + rate
    return Evaluation(excess, float(masses @ potentials), is_active, slopes)


def _times(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Return `matrix @ vector` without BLAS, whose threads cost more than they save here."""
    return np.einsum("ij,j->i", matrix, vector)


def _search(inequality: Inequality) -> np.ndarray:
    """Bring every load near to 1, starting from the prices of a problem with fewer cells."""
    count = len(inequality.masses)
    if count <= COARSEST:
        return _newton(inequality, np.full(count, min(0.5, inequality.highest_price)))
    first_of_side_1 = np.flatnonzero(np.diff(inequality.sides)) + 1
    starts = np.union1d(np.arange(0, count, COARSENING), first_of_side_1)
    sizes = np.diff(starts, append=count)
    middles = starts + sizes // 2
    coarse = replace(
        inequality,
        masses=np.add.reduceat(inequality.masses, starts),
        sides=inequality.sides[middles],
        distances=inequality.distances[np.ix_(middles, middles)],
    )
    return _newton(inequality, np.repeat(_search(coarse), sizes))


def _newton(inequality: Inequality, prices: np.ndarray) -> np.ndarray:
    """Descend the potential by Newton steps, damped so that prices move by about `reach` at most.

    The reach grows after a step that lowers the potential, and shrinks after one that does not.
    """
    at = _evaluate(inequality, prices)
    reach = float(inequality.masses @ np.abs(prices)) + 1
    for _ in range(min(MAX_NEWTON_STEPS, int(WORK / len(prices) ** 2))):
        if not inequality.masses @ np.abs(at.excess) > TOLERANCE:
            break
        step = _newton_step(inequality.masses, at, damping=(np.abs(at.excess) + TOLERANCE) / reach)
        trial_prices = np.minimum(prices + step, inequality.highest_price)
        trial = _evaluate(inequality, trial_prices)
        if trial.potential < at.potential:
            prices, at, reach = trial_prices, trial, reach * 3
        else:
            reach = min(reach, float(np.abs(step).max())) / 4
    return prices


def _newton_step(masses: np.ndarray, at: Evaluation, damping: np.ndarray) -> np.ndarray:
    """Solve roughly for the change of prices that cancels the excess, by conjugate gradients.

    The Jacobian of the loads is symmetric once inner products are weighted by `masses`. Its
    diagonal is the preconditioner.
    """
    diagonal = at.slopes + damping
    step, residual = np.zeros(len(masses)), -at.excess
    direction = residual / diagonal
    error = first_error = masses @ (residual**2 / diagonal)
    for _ in range(MAX_CG_STEPS):
        change = diagonal * direction + _times(at.is_active, masses * direction)
        length = error / (masses @ (direction * change))
        step, residual = step + length * direction, residual - length * change
        last_error, error = error, masses @ (residual**2 / diagonal)
        if not error > 1e-3 * first_error:
            break
        direction = residual / diagonal + error / last_error * direction
    return step
