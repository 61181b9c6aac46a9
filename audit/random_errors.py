"""Random errors with laws of two points, whose chance of a miss is summed exactly.

The table has a few kinds of row, each repeated. An outcome says how many rows of each kind took
each point, so tables that are long enough to beat the worst case still have few outcomes.
"""

import itertools
import math
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np

import hullfit as hf
from audit.cases import Settings, pick
from audit.entries import TABLES, Entry
from audit.formulas import FORMULAS
from audit.judge import Judge, judged_once, kinds_in
from audit.oracle import Solution, decimal_text, exact, integers

_TEXTS = {"y ~ a": 4, "y ~ a + b": 1, "y ~ a + I(a**2)": 1, "y ~ 0 + a + a:b": 1}
_TEXTS |= {"I(y - a) ~ a": 1, "I(y / a) ~ I(1 / a)": 1, "log(y) ~ log(a)": 1}
_MOST_OUTCOMES = {"truth": 400, "record": 16}
"""By what scatters. Each record needs a fit of its own."""
_NEW_ROWS = 6
_QUESTION = "probable ranges"


class Kind(NamedTuple):
    """`count` rows at `values`. Each of the `draws` is a move of one such row, and its chance."""

    values: np.ndarray
    sizes: np.ndarray
    draws: list
    count: int

    @classmethod
    def draw(cls, random, values, size, most_outcomes):
        """Where there is no room for more outcomes, its rows have no random errors."""
        is_noisy = np.arange(len(values)) == random.integers(len(values))
        is_noisy |= random.random(len(values)) < 0.15
        count = pick(random, [7, 19, 60, 300])
        while count and _ways(count, 2 ** int(is_noisy.sum())) > most_outcomes:
            count -= 1
        sizes, draws = size * exact((is_noisy & bool(count)).tolist()), []
        for points in itertools.product(*(_law(random, each) for each in sizes)):
            moves, chances = zip(*points, strict=True)
            draws.append((np.array(moves), math.prod(chances)))
        return cls(values, sizes, draws, count or pick(random, [1, 30]))

    def outcomes(self):
        """For each, its chance, and the moved values with how many rows have them."""
        ways = itertools.combinations_with_replacement(range(len(self.draws)), self.count)
        for taken in map(Counter, ways):
            chance = math.factorial(self.count) * math.prod(
                self.draws[k][1] ** n / math.factorial(n) for k, n in taken.items()
            )
            yield chance, [(self.values + self.draws[k][0], n) for k, n in taken.items()]


def _ways(rows, draws):
    return math.comb(rows + draws - 1, rows)


def _law(random, size):
    """Two points within ±size, of mean zero."""
    if not size:
        return [(Fraction(0), Fraction(1))]
    far, share = size * pick(random, [-1, 1]), pick(random, [1, 1, Fraction(1, 4), Fraction(1, 10)])
    return [(far, share / Fraction(1 + share)), (-share * far, 1 / Fraction(1 + share))]


class RandomCase:
    """The kinds give the table about which the other scatters. `shifts` are the free errors."""

    family, is_weighted = "formula", False

    def __init__(self, random):
        text = pick(random, _TEXTS)
        self.formula = next(each for each in FORMULAS if each.text == text)
        self.scatters = pick(random, {"truth": 3, "record": 1})
        self.probability = pick(random, {"0.5": 4, "0.75": 2, "0.9": 2, "0.99": 1})
        self.entry, names = Entry(pick(random, TABLES)), self.formula.variables
        unknowns = len(self.formula.columns(*exact([1] * len(names)))) - 1
        points = [random.permutation(12)[: unknowns + 1] + 3 for _ in names]
        self.free = Fraction(pick(random, [0, 0, 1]), 100)
        size = Fraction(pick(random, [1, 10, 50, 100]), 100)
        self.kinds, room = [], _MOST_OUTCOMES[self.scatters]
        for values in exact(np.transpose(points).tolist()):
            self.kinds.append(kind := Kind.draw(random, values, size, room))
            room //= _ways(kind.count, len(kind.draws))
        sides = random.choice([-1, 1], (len(self.kinds), len(names)))
        self.shifts = self.free * exact(sides.tolist())
        self.errors = {name: f"random:col:r{name}" + "+0.01" * bool(self.free) for name in names}
        self.new = exact(random.integers(1, 20, (_NEW_ROWS, len(names))).tolist())
        self.description = f"{text}, {self.errors}, the {self.scatters} scatters"
        self.description += f", probability {self.probability}"
        self.error_kinds = kinds_in(self.errors.values())

    def listing(self):
        return "\n".join(map(str, self.kinds))

    def rows(self, data):
        return np.column_stack(np.broadcast_arrays(*self.formula.columns(*data.T)))

    def outcomes(self):
        """For each, its chance, and for each kind its values with their counts."""
        for parts in itertools.product(*(list(kind.outcomes()) for kind in self.kinds)):
            yield math.prod(chance for chance, _ in parts), [rows for _, rows in parts]

    def recorded(self, table):
        """As columns of text."""
        rows = [
            [decimal_text(value) for value in (*(values + shift), *kind.sizes)]
            for kind, shift, own in zip(self.kinds, self.shifts, table, strict=True)
            for values, count in own
            for _ in range(count)
        ]
        names = [*self.errors, *(f"r{name}" for name in self.errors)]
        return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))

    def solved(self, table):
        values, counts = zip(*itertools.chain(*table), strict=True)
        return Solution(self.rows(np.array(values)), counts)


class RandomTrial:
    def __init__(self, number, random):
        self.case, self._method = RandomCase(random), pick(random, ["fast", "fast", "auto"])
        self.settings = Settings.draw(random)
        self.judge = Judge(number, self.settings.rows(self.case))

    def run(self):
        return judged_once(self, self._method, _QUESTION, self._ask)

    def _ranges(self, table):
        """The probable ends of each form, and those of the worst case. Either may be missing."""
        case, judge = self.case, self.judge
        given = {"method": self._method, "prec": self.settings.prec, "budget": 20_000}
        given |= {"probability": float(case.probability), **case.entry.reading}
        new = {name: list(map(decimal_text, case.new[:, k])) for k, name in enumerate(case.errors)}
        del new["y"]
        try:
            data = case.entry.table(case.recorded(table), case.errors)
            model = hf.fit(case.formula.text, data, case.errors, **given)
            parts = model.coef, model.predict(new, "exact")
        except hf.NoEnclosureError:
            judge.count(self._method, _QUESTION, "refusals")
            return [], []
        worst = [each.worst_case for each in parts]
        return [
            [pair for each in own for pair in judge.ends(self._method, _QUESTION, each)]
            for own in (parts, [] if None in worst else worst)
        ]

    def _outcomes(self):
        """For each, its chance, the ranges from its record, and the fit to its truth."""
        case = self.case
        anchor = [[(kind.values, kind.count)] for kind in case.kinds]
        if case.scatters == "truth":
            ranges = self._ranges(anchor)
            return ((chance, ranges, case.solved(table)) for chance, table in case.outcomes())
        truth = case.solved(anchor)
        return ((chance, self._ranges(table), truth) for chance, table in case.outcomes())

    def _ask(self):
        """A form counts as one enclosure, however many records it was bounded for."""
        case, judge, method = self.case, self.judge, self._method
        new = case.rows(case.new)[:, :-1]
        forms = [integers(row) for row in (*exact(np.eye(new.shape[1])), *new)]
        misses, narrower = Counter(), set()
        for chance, (ranges, worst), truth in self._outcomes():
            judge.totals["outcomes"] += 1
            values = [truth.value(form) if truth.has_full_rank else math.nan for form in forms]
            for k, (lo, hi) in enumerate(ranges):
                is_finite = isinstance(lo, Fraction) or isinstance(hi, Fraction)
                misses[k] += chance * (is_finite and not lo <= values[k] <= hi)
                narrower |= {k} if not worst or (lo, hi) != worst[k] else set()
            for k, (lo, hi) in enumerate(worst):
                if not lo <= values[k] <= hi:
                    judge.fail(method, _QUESTION, "miss", f"the worst case of form {k}")
        judge.totals["probable ranges narrower than the worst case"] += len(narrower)
        judge.totals["probable ranges that some outcome misses"] += sum(map(bool, misses.values()))
        for k, chance in misses.items():
            judge.count(method, _QUESTION, "enclosures")
            if chance > 1 - Fraction(case.probability):
                detail = f"form {k} misses with probability {float(chance):.3g}"
                judge.fail(method, _QUESTION, "too likely to miss", detail)
