"""hullfit beside its peers, on the same problems in one run: time, peak memory and excess width.

    python -m benchmarks.peers [--rows fast first peers memory growth] [--repeats 5] [--cap 60]

The peers come with `pip install ".[bench]"`; one that is absent is reported as such.
"""

import argparse
import importlib.util
import multiprocessing
import os
import tempfile
import tracemalloc
from functools import partial
from typing import NamedTuple

import numpy as np

import hullfit as hf
from benchmarks.measuring import percent, print_table, timed
from benchmarks.resident import blas_in_use, peak_growth

RADIUS = 1e-3
LEAST_SECONDS = 0.2  # A quick solver is repeated until it has run this long.


class Problem(NamedTuple):
    X: np.ndarray
    X_radius: np.ndarray
    y: np.ndarray
    y_radius: np.ndarray

    @classmethod
    def random(cls, rows, columns):
        """Normal entries. Each has its own radius, which varies around RADIUS."""
        generator = np.random.default_rng(0)
        X = generator.normal(size=(rows, columns))
        y = X @ generator.normal(size=columns) + generator.normal(size=rows)
        radii = (generator.uniform(0.5, 1.5, a.shape) * RADIUS for a in (X, y))
        return cls(X, next(radii), y, next(radii))

    def matrices(self):
        from_midrad = hf.IntervalMatrix.from_midrad
        return from_midrad(self.X, self.X_radius), from_midrad(self.y, self.y_radius)

    def augmented(self):
        """[I X; Xᵀ 0]·(r, b) = (y, 0): the matrix, its radii, the right side and its radii."""
        rows, columns = self.X.shape
        corner, zeros = np.zeros((columns, columns)), np.zeros(columns)
        return (
            np.block([[np.eye(rows), self.X], [self.X.T, corner]]),
            np.block([[np.zeros((rows, rows)), self.X_radius], [self.X_radius.T, corner]]),
            np.append(self.y, zeros),
            np.append(self.y_radius, zeros),
        )


# Each solver converts the problem, untimed, and returns a call that gives the lower and upper ends.


def with_numpy(problem):
    return lambda: np.linalg.lstsq(problem.X, problem.y, rcond=None) and None


def with_hullfit(method, problem):
    X, y = problem.matrices()

    def solve():
        bounds = hf.lstsq(X, y, method).coef
        return bounds.lo, bounds.hi

    return solve


def with_flint(problem):
    """Of its algorithms, "lu" gives up on these systems, and "approx" proves nothing."""
    from flint import arb, arb_mat

    A, A_radius, b, b_radius = problem.augmented()
    A = arb_mat(*A.shape, list(map(arb, A.ravel().tolist(), A_radius.ravel().tolist())))
    b = arb_mat(len(b), 1, list(map(arb, b.tolist(), b_radius.tolist())))

    def solve():
        balls = A.solve(b, algorithm="precond").entries()[len(problem.y) :]
        return [float(x.lower()) for x in balls], [float(x.upper()) for x in balls]

    return solve


def with_intvalpy(problem):
    """Hansen-Bliek-Rohn needs no first guess. It inverts in plain floats, so it is not a proof."""
    import intvalpy

    A, A_radius, b, b_radius = problem.augmented()
    A, b = (intvalpy.Interval(mid - rad, mid + rad) for mid, rad in [(A, A_radius), (b, b_radius)])

    def solve():
        solution = intvalpy.HBR(A, b)[len(problem.y) :]
        return solution.a, solution.b

    return solve


def with_mpmath(problem):
    from mpmath import iv

    X, y = (matrix.to_mpmath() for matrix in problem.matrices())

    def solve():
        solution = iv.qr_solve(X, y)[0]
        return [float(x.a) for x in solution], [float(x.b) for x in solution]

    return solve


FAST = "hullfit fast"
SOLVERS = {  # The module that each needs, whether its result is proved, and the solver.
    "numpy.linalg.lstsq": ("numpy", False, with_numpy),
    FAST: ("hullfit", True, partial(with_hullfit, "fast")),
    "hullfit auto": ("hullfit", True, partial(with_hullfit, "auto")),
    "python-flint, augmented": ("flint", True, with_flint),
    "intvalpy, augmented": ("intvalpy", False, with_intvalpy),
    "mpmath iv.qr_solve": ("mpmath", True, with_mpmath),
}


class Run(NamedTuple):
    seconds: float
    peak: int
    widths: np.ndarray | None


def run_alone(name, shape, repeats):
    """In a fresh process, after a tiny problem has loaded the solver's code."""
    prepare = SOLVERS[name][2]
    prepare(Problem.random(8, 2))()
    solve = prepare(Problem.random(*shape))
    first, peak = peak_growth(partial(timed, solve))
    times = [first.wall]
    while sum(times) < LEAST_SECONDS or (len(times) < repeats and sum(times) < 5):
        times.append(timed(solve).wall)
    ends = None if first.value is None else np.array(first.value, dtype=float)
    return Run(min(times), peak, None if ends is None else ends[1] - ends[0])


def attempt(name, shape, options):
    """A `Run`, or the reason why there is none."""
    if importlib.util.find_spec(SOLVERS[name][0]) is None:
        return "not installed"
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(run_alone, (name, shape, options.repeats)).get(options.cap)
        except multiprocessing.TimeoutError:
            return f"stopped after {options.cap:g} s"
        except Exception as error:  # Each peer gives up in its own way.
            return f"failed: {type(error).__name__}"


def best_times(repeats, *calls):
    """Interleaved, so that a change in the machine's load meets them all."""
    return np.min([[timed(call).wall for call in calls] for _ in range(repeats)], axis=0)


def size(shape):
    return f"{shape[0]:,} × {shape[1]}"


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


def fast_rows(options):
    targets = [
        ((10**6, 10), 0.6, 0.3, 1.5),
        ((10**6, 20), 0.6, 0.3, 1.5),
        ((10**5, 50), 1, 0.5, 2.5),
    ]
    for shape, required, aim, with_inner in targets:
        problem = Problem.random(*shape)
        excess = partial(excess_of_fast, *problem.matrices())
        excess()  # loads the kernels
        # BLAS's threads spin for a while after numpy's turn, so the building comes next.
        calls = with_numpy(problem), problem.matrices, excess, with_hullfit("fast", problem)
        plain, building, inner, outer = best_times(options.repeats, *calls)
        yield (
            f"`fast`, a radius for each entry, {size(shape)}",
            f"≤ {required} × numpy",
            f"≤ {aim} ×",
            f"{outer / plain:.2f} × ({duration(outer)} against {duration(plain)}); "
            f"{(outer + building) / plain:.2f} × with building the matrices",
        )
        measured = f"{inner / plain:.2f} ×, excess {percent(excess())}"
        yield "The same with inner bounds", f"≤ {with_inner} × numpy", "≤ 1 ×", measured


def first_call(setting):
    """In a fresh process: the seconds of a fit with inner bounds, and of the same again."""
    os.environ.update(setting)
    excess = partial(excess_of_fast, *Problem.random(10**6, 10).matrices())
    return timed(excess).wall, timed(excess).wall


def first_call_rows(options):
    with tempfile.TemporaryDirectory() as cache:
        settings = {
            "compiling": {"NUMBA_CACHE_DIR": cache},
            "from the cache": {"NUMBA_CACHE_DIR": cache},
            "without kernels": {"HULLFIT_KERNELS": "never"},
        }
        for name, setting in settings.items():
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                first, second = map(duration, pool.apply(first_call, (setting,)))
            work = f"First `fast` with inner bounds, 1,000,000 × 10, {name}"
            yield work, "", "", f"{first}, and {second} the second time"


def peer_rows(options):
    for shape, required in [((200, 5), 30), ((1000, 10), 1000)]:
        runs = {name: attempt(name, shape, options) for name in SOLVERS}
        # The quick ones take turns again, so that a change in the machine's speed meets them all.
        for name in [*runs] * (options.repeats - 1):
            if isinstance(best := runs[name], Run) and best.seconds < 1:
                again = attempt(name, shape, options)
                runs[name] = min(best, again, key=lambda run: getattr(run, "seconds", np.inf))
        attained = hf.lstsq(*Problem.random(*shape).matrices()).coef
        inner = attained.inner_hi - attained.inner_lo
        header = ["Solver", "Proved", "Time", "Extra memory", "Excess width"]
        lines = [side_by_side(name, run, inner) for name, run in runs.items()]
        print_table(f"Side by side, {size(shape)}", header, lines)
        rivals = [
            name
            for name, (module, is_proved, _) in SOLVERS.items()
            if is_proved and module != "hullfit" and isinstance(runs[name], Run)
        ]
        measured = "no verified peer finished"
        if rivals:
            name = min(rivals, key=lambda name: runs[name].seconds)
            ours, theirs = runs[FAST], runs[name]
            measured = (
                f"{theirs.seconds / ours.seconds:,.0f} × faster than {name}; "
                f"at most {np.max(ours.widths / theirs.widths):.3g} of its widths"
            )
        work = f"`fast` against the fastest verified peer, {size(shape)}"
        yield work, f"≥ {required} × faster, and narrower", "", measured


def side_by_side(name, run, inner):
    proved = "yes" if SOLVERS[name][1] else "no"
    if not isinstance(run, Run):
        return name, proved, run, "", ""
    excess = "" if run.widths is None else percent(np.max(run.widths / inner) - 1)
    return name, proved, duration(run.seconds), f"{run.peak / 1e6:.1f} MB", excess


def excess_of_fast(X, y):
    return hf.lstsq(X, y, "fast").coef.excess.max()


def memory_rows(options):
    for shape in [(10**5, 50), (4 * 10**5, 50), (10**6, 10)]:
        problem = Problem.random(*shape)
        solve = with_hullfit("fast", problem)
        solve()  # loads the kernels
        tracemalloc.start()
        solve()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        measured = f"{peak / 1e6:.1f} MB, {peak / problem.X.nbytes:.2f} of X"
        yield f"Extra memory of `fast`, {size(shape)}", "≤ X", "independent of n", measured


def growth_rows(options):
    calls = (with_hullfit("fast", Problem.random(rows, 10)) for rows in (10**5, 10**6))
    small, large = best_times(options.repeats, *calls)
    yield "Ten times the rows, 100,000 × 10", "≤ 12 × the time", "", f"{large / small:.1f} ×"


ROWS = {
    "fast": fast_rows,
    "first": first_call_rows,
    "peers": peer_rows,
    "memory": memory_rows,
    "growth": growth_rows,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--cap", type=float, default=60, help="seconds for a peer on one problem")
    options = parser.parse_args()
    print(f"{blas_in_use()} Best of {options.repeats}.\n")
    rows = [row for name in options.rows for row in ROWS[name](options)]
    print_table("Targets", ["Work", "Required", "Aim", "Measured"], rows)


if __name__ == "__main__":
    main()
