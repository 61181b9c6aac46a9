"""IntervalMatrix beside numpy on floats, and its product at 200 bits beside python-flint's.

python -m benchmarks.arithmetic [--only elementwise|products]
"""

import argparse
import operator
import timeit
from fractions import Fraction
from functools import partial

import numpy as np

import hullfit as hf
from benchmarks.measuring import print_table, timed

ENTRIES = 10**6
SIDE, PREC = 60, 200


def compared(name, ours, peer):
    """The best of several runs of each."""
    mine, theirs = (min(timeit.repeat(work, number=1, repeat=7)) for work in (ours, peer))
    return name, f"{1e3 * mine:.2f}", f"{1e3 * theirs:.2f}", f"{mine / theirs:.1f}"


def elementwise():
    random = np.random.default_rng(0)
    a, b, radius = *random.normal(size=(2, ENTRIES)), random.random(ENTRIES)
    c, top = np.abs(b) + 1, a + radius
    A, B, C = (hf.IntervalMatrix(mid, mid + radius) for mid in (a, b, c))
    yield (
        "first call, which loads the kernels",
        f"{1e3 * timed(operator.add, A, B).wall:.0f}",
        "",
        "",
    )
    cases = {
        "A + B": lambda a, b, c: a + b,
        "A − B": lambda a, b, c: a - b,
        "A × B": lambda a, b, c: a * b,
        "A / B": lambda a, b, c: a / c,
        "A²": lambda a, b, c: a**2,
        "A × 0.1": lambda a, b, c: a * 0.1,
        "matrix × row": lambda a, b, c: a.reshape(-1, 10) * b[:10],
        "column + row": lambda a, b, c: a[:1000, None] + b[:1000],
        "Aᵀ × Bᵀ": lambda a, b, c: a.reshape(-1, 10).T * b.reshape(-1, 10).T,
        "Aᵀ × B": lambda a, b, c: a.reshape(1000, -1).T * b.reshape(1000, -1),
        "every other entry, ×": lambda a, b, c: a[::2] * b[::2],
    }
    for name, case in cases.items():
        yield compared(name, partial(case, A, B, C), partial(case, a, b, c))
    yield compared("√A", C.sqrt, lambda: np.sqrt(c))
    yield compared("A × floats", lambda: A * b, lambda: a * b)
    midrad = hf.IntervalMatrix.from_midrad
    yield compared("build from ends", lambda: hf.IntervalMatrix(a, top).lo, lambda: a + b)
    yield compared("build from mid ± 0.01", lambda: midrad(a, 0.01).lo, lambda: a + b)
    yield compared("build from mid ± radii", lambda: midrad(a, radius).lo, lambda: a + b)


def factor(random, radius, divisor, spread):
    """One matrix for us and for python-flint. A `divisor` of 3 fills all the bits."""
    from flint import arb, arb_mat

    mids = random.normal(size=SIDE**2).tolist()
    shifts = random.integers(-spread, spread + 1, SIDE**2).tolist()
    balls = [arb(m, radius) / divisor * arb(2) ** e for m, e in zip(mids, shifts, strict=True)]
    units = np.array([Fraction(2) ** e / divisor for e in shifts])
    exact = units * [Fraction(mid) for mid in mids], units * Fraction(radius)
    ours = hf.IntervalMatrix.from_midrad(*exact, prec=PREC)
    return ours.reshape(SIDE, SIDE), arb_mat(SIDE, SIDE, balls)


def products():
    import flint

    flint.ctx.prec = PREC
    random = np.random.default_rng(0)
    cases = {
        "floats": (0, 1, 0),
        "floats ± 0.001": (0.001, 1, 0),
        "floats ± 10⁻³⁰": (1e-30, 1, 0),
        "floats ± 1, of which most hold 0": (1, 1, 0),
        "floats ± 10, which all hold 0": (10, 1, 0),
        "all 200 bits": (0, 3, 0),
        "all 200 bits, of which most hold 0": (1, 3, 0),
    }
    for spread in (50, 150, 300, 3000):
        cases[f"floats, exponents ± {spread}"] = (0, 1, spread)
        cases[f"all 200 bits, wide, exponents ± {spread}"] = (0.1, 3, spread)
    for name, case in cases.items():
        (A, a), (B, b) = factor(random, *case), factor(random, *case)
        theirs = partial(operator.mul, a, b)
        row = compared(name, partial(operator.matmul, A, B), theirs)
        # A slice has the ends of its matrix, but not the integers that a product has left there.
        yield *row, compared(name, lambda A=A, B=B: A[:] @ B[:], theirs)[-1]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=["elementwise", "products"])
    only = parser.parse_args().only
    if only != "products":
        print_table("10⁶ intervals", ["Work", "ms", "numpy, ms", "Ratio"], elementwise())
    if only != "elementwise":
        title = f"{SIDE}×{SIDE} product at {PREC} bits"
        header = ["Entries", "ms", "python-flint, ms", "Ratio", "Ratio at the factors' first use"]
        print_table(title, header, products())


if __name__ == "__main__":
    main()
