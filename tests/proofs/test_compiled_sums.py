"""The compiled sums, against their twins and against exact rationals."""

from fractions import Fraction

import numpy as np
import pytest

import hullfit as hf
from hullfit.arithmetic.balls import float_sums
from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.balls.row_sums import RowSums
from hullfit.arithmetic.balls.strips import Strips
from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.arithmetic.rounding.numbers import FLOAT64, exact
from hullfit.methods.arguments import problem_source
from hullfit.methods.fast import preconditioner
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.inner import vertices
from hullfit.sources import passes
from hullfit.sources.matrices import strips_of
from tests.boxes import assert_holds, assert_sound, members, random_box
from tests.proofs.harness import holds
from tests.rational import lstsq

SHAPES = [(2, 1), (3, 545), (5, 7), (6, 40), (7, 3)]


@pytest.fixture
def compiled(monkeypatch):
    monkeypatch.setenv("HULLFIT_KERNELS", "always")


def whole_rows(width, count):
    """Small whole numbers, whose sums are exact in any order. One column has no error."""
    random = np.random.default_rng(width)
    radius = random.integers(0, 4, (width, count)) * (np.arange(width) != 1)[:, None]
    rows = Rows(random.integers(-9, 10, (width, count)) * 1.0, radius * 1.0)
    return rows, random.integers(-3, 4, (width, width)) * 1.0


def listed(sums):
    return sums.rows, sums.depth, [each.tolist() for each in sums.plain]


@pytest.mark.parametrize(("width", "count"), SHAPES)
def test_every_path_adds_the_same_terms(width, count, monkeypatch):
    rows, frame = whole_rows(width, count)
    factors, vectors = 2.0 ** np.arange(width), frame[: max(2, width - 1)]
    scaled, strips = rows.times(factors), Strips.of_rows(rows)

    def in_steps():
        return [
            listed(float_sums.raw_sums(scaled)),
            listed(float_sums.gram_sums(scaled, frame, FLOAT64)),
            listed(float_sums.slope_sums(scaled, frame, vectors, vectors, FLOAT64)),
        ]

    monkeypatch.setenv("HULLFIT_KERNELS", "never")
    expected = in_steps()
    monkeypatch.setenv("HULLFIT_KERNELS", "always")
    assert in_steps() == expected
    (raw, peaks), (framed, _) = strips.gram_sums(factors, None), strips.gram_sums(factors, frame)
    assert list(map(listed, [raw, framed, strips.slope_sums(factors, vectors)])) == expected
    assert np.array_equal(peaks, scaled.peaks())


def test_a_sweep_counts_the_additions_of_its_tiles(compiled):
    """The first tile's terms meet 543 additions there, and one for each later tile."""
    strips = Strips.of_rows(Rows(np.ones((2, 1700)), np.ones((2, 1))))
    assert 543 + 3 <= strips.gram_sums(np.ones(2), None)[0].depth < 600


def test_long_products_add_every_stretch(compiled):
    left, right = np.random.default_rng(0).integers(-9, 10, (2, 2, 2200)) * 1.0
    assert np.array_equal(float_sums.products(left, right), left @ right.T)


def unaligned(values):
    moved = np.zeros(values.nbytes + 1, np.uint8)[1:].view(float).reshape(values.shape)
    moved[:] = values
    return moved


@pytest.mark.parametrize("laid", [np.array, np.asfortranarray, unaligned, lambda a: a[::-1]])
@pytest.mark.parametrize("kind", ["ends", "widened ends", "radii", "one radius", "decimals"])
def test_a_block_is_loaded_bit_for_bit(kind, laid, monkeypatch):
    random = np.random.default_rng(0)
    lo = random.normal(size=(9, 3)) * 10.0 ** random.integers(-3, 3, (9, 3))
    reach = abs(random.normal(size=lo.shape)) * (random.uniform(size=lo.shape) < 0.7)
    lo[:3, 0], reach[:3, 0] = [5e-324, -1e-310, -1e308], [0, 1.5e-323, 1.7e308]
    lo, reach, hi = laid(lo), laid(reach), laid(lo + reach)
    X = {
        "ends": lambda: hf.IntervalMatrix(lo, hi),
        "widened ends": lambda: hf.IntervalMatrix.from_midrad(hf.IntervalMatrix(lo, hi), 0.1),
        "radii": lambda: hf.IntervalMatrix.from_midrad(lo, reach),
        "one radius": lambda: hf.IntervalMatrix.from_midrad(lo, ["0.1", 0, 1]),
        "decimals": lambda: hf.IntervalMatrix([["0.1", "0.2", "1"]] * 9),
    }[kind]()
    source, factors = problem_source(X, X[:, 1], None), np.array([0.5, 4, 1, 2.0**-30])
    monkeypatch.setenv("HULLFIT_KERNELS", "never")
    rows = quiet(next(source.blocks()).rows)().times(factors)
    expected = np.broadcast_arrays(rows.center, rows.radius)

    monkeypatch.setenv("HULLFIT_KERNELS", "always")
    from hullfit.arithmetic.balls.compiled_sums import TILE, load

    block, tile = next(source.blocks()), np.full((2, 4, TILE), np.nan)
    rows = quiet(block.rows)().times(factors)
    assert np.array_equal(np.broadcast_arrays(rows.center, rows.radius), expected)
    quiet(load)(tuple(strips_of(block)), 0, factors, *tile)
    assert np.array_equal(tile[..., :9], expected)
    assert not tile[..., 9:].any()


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("side", [0, 1])
def test_what_is_not_finite_stays_so(bad, side, compiled):
    rows, frame = whole_rows(3, 5)
    (rows.center, rows.radius)[side][2, 3] = bad
    strips = Strips.of_rows(rows)
    sums, peaks = quiet(strips.gram_sums)(np.ones(3), None)
    assert not peaks[2] < np.inf
    assert not sums.plain[side][2, 2] < np.inf
    assert not np.any(quiet(strips.slope_sums)(np.ones(3), frame + 0.5).plain[0] < np.inf)


def test_subnormals_are_not_flushed(compiled):
    rows = Rows(np.array([[1.0], [3.0]]), np.array([[5e-324], [1e-323]]))
    slopes = Strips.of_rows(rows).slope_sums(np.ones(2), np.eye(2))
    assert exact(slopes.plain[0])[0] == Fraction(5, 2**1074)


@pytest.mark.parametrize("scale", [1.0, 2.0**-300, 2.0**300, 2.0**-1000])
def test_the_first_pass_proves_the_gram_matrix(scale, either_path, monkeypatch):
    """Its blocks differ in size, and in one a column is all zero."""
    monkeypatch.setattr(preconditioner, "_SMALL_ROWS", 0)
    monkeypatch.setattr(passes, "block_rows", lambda width: 4)
    monkeypatch.setattr(passes, "_BLOCKS_A_SWEEP", 1)
    data = np.random.default_rng(0).normal(size=(12, 3)) * np.repeat([1, 30, 1e-3], 4)[:, None]
    data[:4, 1] = 0
    data[:, 1] *= scale
    radii = abs(data) * 1e-3
    box = hf.IntervalMatrix.from_midrad(data, radii)
    problem = FramedProblem(problem_source(box[:, :2], box[:, 2], None))
    frame = problem.frame
    assert frame.raw[:2] == (12, 6)
    assert np.array_equal(frame.exponents, np.frexp(abs(data).max(axis=0))[1])
    sums = quiet(RowSums)(frame.raw, frame.matrix, FLOAT64, are_raw=True)
    moved = exact(data) * exact(frame.factors) @ exact(frame.matrix)
    assert holds(sums.gram, moved.T @ moved)
    assert sums.gram.radius().max() < 1e-11
    squares = ((exact(radii) * exact(frame.factors)) ** 2).sum(axis=0)
    assert np.all(exact(sums.radius_lengths.mid) ** 2 >= squares)
    np.testing.assert_allclose(sums.radius_lengths.mid**2, squares.astype(float), rtol=1e-12)


@pytest.mark.parametrize(
    ("index", "collinear", "count"), [(0.1, 1, 1), (1e-13, 1, 2), (0.1, 1e-7, 3)]
)
def test_only_a_hard_problem_takes_more_passes(index, collinear, count, either_path, monkeypatch):
    monkeypatch.setattr(preconditioner, "_SMALL_ROWS", 0)
    X, y = random_box(0, 12, 2, index, collinear=collinear, noise=collinear)
    made, over_rows = [], passes.over_rows
    monkeypatch.setattr(passes, "over_rows", lambda *given: made.append(1) or over_rows(*given))
    fit = hf.lstsq(X, y, "fast")
    assert len(made) == count
    for member in members([X, y], 6):
        assert_holds(fit.coef, lstsq(*member))


def test_a_worker_without_kernels_takes_the_array_code(compiled, monkeypatch):
    monkeypatch.setattr(preconditioner, "_SMALL_ROWS", 0)
    monkeypatch.setattr(vertices, "_MOST_SEARCHED_ENTRIES", 0)
    X, y = random_box(0, 12, 2, 1e-13)
    over_rows = passes.over_rows

    def elsewhere(*given):
        with monkeypatch.context() as worker:
            worker.setenv("HULLFIT_KERNELS", "never")
            return list(over_rows(*given))

    monkeypatch.setattr(passes, "over_rows", elsewhere)
    assert_sound(hf.lstsq(X, y, "fast").coef, X, y)
