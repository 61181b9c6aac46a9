"""The shortest step within a box that takes linear functions into windows. This only chooses."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.allowance import Allowance
from hullfit.sources.grid import in_steps

_MOST_NEWTON_STEPS, _MOST_HALVINGS = 40, 40
_SOFTNESS = 1e-9
"""What a miss may stand for, beside a step that would close it, where no step does."""


class NewtonStep(NamedTuple):
    """`pull` has the multiplier of each window. Where they are missed, it points toward them."""

    move: Floats
    pull: Floats


class Aim(NamedTuple):
    """low ≤ jacobian·move ≤ high, with down ≤ move ≤ up. Rows have a length near 1 or less."""

    jacobian: Floats
    low: Floats
    high: Floats
    down: Floats
    up: Floats
    allowance: Allowance

    def shortest(self) -> NewtonStep:
        """Newton's method on the dual, which has just one unknown for each window.

        A window's own place within it is an unknown too, which moves at almost no cost.
        """
        count, ease = len(self.low), 100.0
        matrix = np.hstack([self.jacobian, -ease * np.eye(count)])
        down, up = np.append(self.down, self.low / ease), np.append(self.up, self.high / ease)

        def at(pull: Floats) -> tuple[float, Floats, NDArray[np.bool_]]:
            wanted = pull @ matrix
            move = np.clip(wanted, down, up)
            return move @ (wanted - move / 2) + _SOFTNESS * (pull @ pull) / 2, move, wanted == move

        pull, work = np.zeros(count), 15 + matrix.size // 300
        value, move, is_free = at(pull)
        for _ in range(_MOST_NEWTON_STEPS):
            slope, free = matrix @ move + _SOFTNESS * pull, matrix[:, is_free]
            try:
                turn = -np.linalg.solve(free @ free.T + _SOFTNESS * np.eye(count), slope)
            except np.linalg.LinAlgError:  # Rows grow as t nears infinity, and swamp the softness.
                break
            if not (-(slope @ turn) > 1e-14 * abs(value) and self.allowance.spend(2 * work)):
                break
            for size in 0.25 ** np.arange(_MOST_HALVINGS):
                trial = at(pull + size * turn)
                self.allowance.spent += work
                if trial[0] <= value + 1e-4 * size * (slope @ turn):
                    break
            else:
                break
            pull, (value, move, is_free) = pull + size * turn, trial
        return NewtonStep(move[:-count], pull)

    def on_grid(self) -> NewtonStep:
        """Rounds the weightiest half of the step to the grid, repairs with the rest, and so on."""
        order, move = np.argsort(-np.linalg.norm(self.jacobian, axis=0)), np.zeros(len(self.up))
        order = order[(self.jacobian.any(axis=0) & (self.down < self.up))[order]]
        pulls = []
        while len(order):
            done = self.jacobian @ move
            room = self.down[order] - move[order], self.up[order] - move[order]
            rest = Aim(
                self.jacobian[:, order], self.low - done, self.high - done, *room, self.allowance
            )
            step = rest.shortest()
            move[order] += step.move
            pulls.append(step.pull)
            fixed, order = np.split(order, [max(len(order) // 3, 1)])
            move[fixed] = in_steps(move[fixed], most=np.inf)
        return NewtonStep(move, pulls[0] if pulls else np.zeros(len(self.low)))
