"""What each step counts against the budget.

The count depends on sizes alone, so results repeat. A unit is roughly a microsecond of one core.
"""

from __future__ import annotations

from hullfit.arithmetic.balls.polygons import polygon_loops
from hullfit.methods.fast.region import Region

FIRST_STEPS = 2000
"""What the steps that every end gets cost at least. They count themselves as they are taken."""


def _entries(region: Region) -> int:
    """Directions that differ by row make every operation longer, and so do many columns."""
    (directions, rows), width = region.sizes.shape, region.unknowns + 1
    products = width * width * (rows + 20 * width) // 1000 if width > 20 else 0
    return int(directions * rows) * (1 if region.directions.is_shared else 3) + products


def is_compiled(region: Region) -> bool:
    return polygon_loops(region.repays()) is not None


def _with_ties(region: Region, work: int) -> int:
    return work if region.ties is None else (12 if region.ties.counts else 8) * work // 5


def opening(entries: int) -> int:
    """The first fixing of signs for one end, and the proof of its inner bound."""
    return 2000 + entries // 60


def anchoring(entries: int) -> int:
    """Demeaning one table, and bounding all from there."""
    return 20_000 + entries // 8


def ascent_step(region: Region) -> int:
    entries = _entries(region)
    return _with_ties(region, 75 + entries // 80 if is_compiled(region) else 120 + entries // 25)


def sign_round(region: Region) -> int:
    tied = 0 if region.ties is None else 1500 + len(region.ties.entries) * region.unknowns // 4
    return 1500 + _entries(region) // 12 + tied


def quadratic_step(region: Region) -> int:
    return _with_ties(region, 400 + _entries(region) // 10) + region.unknowns**3 // 500


def quadratic_proof(region: Region) -> int:
    step = quadratic_step(region)
    return 1000 + 2 * step if region.ties is None else 4 * step


def squares_step(region: Region) -> int:
    pairs = region.sizes.size * len(region.sizes)
    if is_compiled(region):
        return 1000 + _entries(region) // 9 + pairs // 1000 + region.unknowns**3 // 60
    return 1000 + _entries(region) // 4 + pairs // 150 + region.unknowns**3 // 200


def squares_proof(region: Region) -> int:
    return 1000 + squares_step(region) + _entries(region) // 25


def search(region: Region) -> int:
    """About the least that array code needs for one end, if signs settle little."""
    return region.unknowns * (600 * region.unknowns + 14 * _entries(region))


def corner_load(region: Region) -> int:
    """How dear cells are. It is about the work of one sum over all the corners, in array code."""
    p = region.unknowns
    return _with_ties(region, 150 + (_entries(region) + 10 * p) * 2**p // 70)


def corner_sums(region: Region, corners: int, trials: int = 1) -> int:
    entries, p = _entries(region), region.unknowns
    tied = 0 if region.ties is None else 250 + corners * len(region.ties.entries) * p // 100
    if is_compiled(region):
        return 25 + trials * (tied + corners * (entries + 100) // 900)
    return 100 + trials * (tied + corners * (entries + 10 * p) // 60)


def cuts(region: Region, corners: int) -> int:
    """Finding the data that attain some corners, and the step that they suggest."""
    entries = corners * _entries(region)
    return _with_ties(region, 100 + entries // 100 if is_compiled(region) else 500 + entries // 20)


def cell(region: Region, corners: int) -> int:
    """What a cell costs beyond its trials and its split."""
    return 120 + corners * (_entries(region) + 100) // 2000


def split(region: Region) -> int:
    return _with_ties(region, 200 + _entries(region) // 8)


def proved_trials(region: Region, corners: int, trials: int) -> int:
    tied = 0 if region.ties is None else trials * corner_sums(region, corners)
    return 80 + corner_sums(region, corners, trials) + tied


def piece(entries: int) -> int:
    """Enclosing the rows anew for a narrowed set of errors."""
    return 9000 + entries // 3


def trial_witness(entries: int) -> int:
    return 3000 + entries // 10
