"""Makes a rounding term large enough to see.

A ball operation promises only to hold its result, so code above it must stay right if the midpoint
is far from the middle. `skewed` arranges that, for one operation at a time, since widening all of
them would hide a fault under the others' slack.
"""

import sys
from fractions import Fraction
from unittest.mock import patch

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.rounding.numbers import exact

UNIT, LEAST_FLOAT = Fraction(1, 2**53), Fraction(1, 2**1074)


def off_centre(ball, side):
    """A ball that holds `ball`, and ends where it does opposite to `side`."""
    shift = (abs(ball.mid) + ball.radius()) / 8
    return Ball(ball.mid + side * shift, (ball.radius() + shift) * (1 + 1e-14), ball.numbers)


def skewed(run, *functions):
    """`run()`, and then again with each ball operation in `functions` off centre, either way."""
    names, bounded = tuple(each.__qualname__ for each in functions), Ball._bounded
    sites, chosen = {}, {}

    def skewing(*arguments):
        ball, frame = bounded(*arguments), sys._getframe(1)
        while frame.f_code.co_qualname.startswith("Ball."):
            frame = frame.f_back
        site = frame.f_code, frame.f_lasti
        if frame.f_code.co_qualname.startswith(names):
            sites[site] = None
        return off_centre(ball, chosen[site]) if site in chosen else ball

    with patch.object(Ball, "_bounded", skewing), np.errstate(all="ignore"):
        results = [run()]
        for site in list(sites):
            for side in (-1, 1):
                chosen = {site: side}
                results.append(run())
    assert sites or not functions
    return results


def flat(parts):
    return np.concatenate([np.ravel(np.asarray(part, dtype=float)) for part in parts])


def assert_reaches(run, needed, *functions):
    """`run` lists upper bounds. They equal `needed` but for rounding, and no skew lowers them.

    This finds a missing term that is not itself of the size of the bound's last digits. With
    `needed=None` it checks only the skews.
    """
    plain, *others = map(flat, skewed(run, *functions))
    needed = plain if needed is None else flat(needed)
    assert np.isfinite(needed).all()
    np.testing.assert_allclose(plain, needed, rtol=1e-9)
    for bounds in others:
        assert np.all(bounds >= needed - 1e-9 * abs(needed))


def outward(ball):
    """Both ends, as upper bounds."""
    return np.array([-ball.lower(), ball.upper()])


def holds(ball, values):
    return bool(np.all(abs(values - exact(ball.mid)) <= exact(ball.radius())))


def ends_of(ball):
    mid, radius = exact(ball.mid), exact(ball.radius())
    return mid - radius, mid + radius


def growth(roundings, unit=UNIT):
    """The relative error that the model allows so many roundings."""
    return (1 - unit) ** -roundings - 1
