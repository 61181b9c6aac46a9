"""Shows that the differential run can fail: plants faults in the logic of the sharp method.

    python -m audit.planted --cases 100

Each fault meets the coefficients of the run's own cases, as they are and with the best known value
held down. A case counts if the fault changed some step.
The exit status is 1 if a fault is never found while the value is held down.
"""

import argparse
import pkgutil
import sys
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple
from unittest import mock

import numpy as np

import hullfit as hf
from audit.cases import LOWERED
from audit.entries import Entry
from audit.families import draw_trial
from hullfit.arithmetic.balls.ball import Ball

_OVER_TRIM, _GAP, _SHRUNK = 0.02, 0.2, 1 / 16


class Fault(NamedTuple):
    """`spoil` takes a right result and the arguments. It gives a wrong one, or None to leave it.

    The thresholds in `lowered`, which the run lowers at random, lead small tables to its stage.
    """

    targets: list[str]
    spoil: Callable
    families: list[str]
    lowered: tuple[str, ...] = ()


def _over_trimmed(ends, lo, hi, *_):
    """Each face that moves goes further."""
    if np.any(ends[0] > ends[1]) or np.array_equal(ends, (lo, hi)):
        return None
    more = _OVER_TRIM * (hi - lo)
    return ends[0] + more * (ends[0] > lo), ends[1] - more * (ends[1] < hi)


def _without_the_last(pieces, *_):
    return pieces[:-1] if len(pieces) > 1 else None


def _cells_apart(pieces, cell):
    if len(pieces) < 2 or pieces[0].box is not cell.box:
        return None
    (lower, upper), half_gap = pieces, _GAP / 2 * (cell.hi - cell.lo) * (pieces[0].hi < cell.hi)
    return [replace(lower, hi=lower.hi - half_gap), replace(upper, lo=upper.lo + half_gap)]


def _parts_apart(halves, part, key, _):
    """The two ranges of an unknown shrink about their middles."""
    if not all(each.ranges.get(key, (0, 0))[1] for each in halves):
        return None
    shrunk = ({key: (each.ranges[key][0], each.ranges[key][1] * 0.75)} for each in halves)
    return [replace(part, ranges={**part.ranges, **own}) for own in shrunk]


def _too_sure(slopes, *_):
    shrunk = Ball(slopes.mid, slopes.radius() * _SHRUNK)
    return None if np.array_equal(shrunk.signs(), slopes.signs()) else shrunk


def _by_first_entry(totals, ties, terms, own=None):
    """A shared unknown takes the sign of one of its entries, and not that of their sum."""
    if sys._getframe(2).f_code.co_name != "fix_signs":
        return None
    first = terms.rearranged(ties.of_unknowns)
    return None if np.array_equal(first.signs(), totals.signs()) else first


_CELLS, _SQUARES = "methods.sharp.cells", "methods.sharp.squares.pieces"
_PART_SPLIT = "arithmetic.balls.error_parts.ErrorPart.split"
_TO_SQUARES = "methods.sharp.refinement._CHEAP_CELLS", "methods.sharp.refinement._EVEN_CELLS"
_BOXES, _TIED = ["matrix", "formula"], ["tied", "tied-matrix"]

FAULTS = {
    "a cell trimmed 2% too far": Fault([f"{_CELLS}.trimmed"], _over_trimmed, _BOXES),
    "half of a cell dropped": Fault([f"{_CELLS}._Cell.pieces"], _without_the_last, _BOXES),
    "a gap between the halves of a cell": Fault([f"{_CELLS}._Cell.pieces"], _cells_apart, _BOXES),
    "a slab of the squares dropped": Fault(
        [f"{_SQUARES}._Search._split"], _without_the_last, _BOXES, _TO_SQUARES
    ),
    "half of an unknown dropped": Fault([_PART_SPLIT], _without_the_last, _TIED),
    "the halves of an unknown too short": Fault([_PART_SPLIT], _parts_apart, _TIED),
    "a sign fixed too early": Fault(
        ["methods.sharp.signs.slopes", "methods.sharp.screening.slopes"], _too_sure, _BOXES
    ),
    "a sign fixed by one tied entry": Fault(
        ["methods.fast.ties.Ties.total"], _by_first_entry, _TIED
    ),
}


@contextmanager
def planted(fault):
    """Yields a list that grows each time the fault changes a result."""
    strikes = []

    def spoiling(right):
        def function(*arguments):
            result = right(*arguments)
            if (wrong := fault.spoil(result, *arguments)) is None:
                return result
            strikes.append(right.__name__)
            return wrong

        return function

    rights = {name: pkgutil.resolve_name(f"hullfit.{name}") for name in fault.targets}
    with ExitStack() as stack:
        for name, right in rights.items():
            stack.enter_context(mock.patch(f"hullfit.{name}", spoiling(right)))
        yield strikes


def outcome(fault, seed, number, is_held_down):
    """Whether the fault changed a step of `sharp` in this case, and whether a bound then missed."""
    trial = draw_trial(seed, number, fault.families[number % len(fault.families)])
    trial.case.forecasts = []
    options = {"sharp": trial.settings.options["sharp"]}
    lowered = trial.settings.lowered | {name: LOWERED[name] for name in fault.lowered}
    changes = {"prec": None, "eagerness": 0, "kernels": "never", "is_held_down": is_held_down}
    trial.settings = replace(trial.settings, options=options, lowered=lowered, **changes)
    trial.case.entry = Entry()
    with planted(fault) as strikes:
        # Most cases never reach the fault, and need no oracle.
        with trial.settings.applied(), suppress(hf.HullfitError):
            _ = trial.case.fit("sharp", None, options["sharp"]).coef
        if not strikes:
            return False, False
        return True, any(each.kind == "miss" for each in trial.run().failures)


def main(arguments=None):
    parser = argparse.ArgumentParser(
        prog="python -m audit.planted",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cases", type=int, default=100, help="how many to draw for each fault")
    parser.add_argument("--fault", default="", metavar="TEXT", help="only those with this text")
    given = parser.parse_args(arguments)
    chosen = {name: fault for name, fault in FAULTS.items() if given.fault in name}
    if not chosen or given.seed < 0 or given.cases < 1:
        parser.error(f"give a seed from 0, some cases, and words from one of: {'; '.join(FAULTS)}")
    print("| Fault | Found as it is | Found held down |\n| --- | ---: | ---: |")
    is_unseen = False
    for name, fault in chosen.items():
        cells = []
        for is_held_down in (False, True):
            seen = Counter(outcome(fault, given.seed, k, is_held_down) for k in range(given.cases))
            cells.append(f"{seen[True, True]} of {seen[True, True] + seen[True, False]}")
        is_unseen |= not seen[True, True]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    return int(is_unseen)


if __name__ == "__main__":
    sys.exit(main())
