"""Small tables for exact fits, and coefficients that they admit. Nothing here is hullfit's."""

import itertools
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from audit.cases import pick
from audit.entries import TABLES, Entry
from audit.judge import kinds_in
from audit.oracle import decimal_text, exact

TERMS = {
    "1": lambda x, z: 0 * x + 1,
    "x": lambda x, z: x,
    "z": lambda x, z: z,
    "I(x**2)": lambda x, z: x * x,
    "I(x**3)": lambda x, z: x * x * x,
    "x:z": lambda x, z: x * z,
}
_MODELS = {
    ("x",): 1,
    ("1", "x"): 3,
    ("x", "z"): 2,
    ("1", "x", "z"): 3,
    ("1", "x", "I(x**2)"): 3,
    ("1", "x", "I(x**3)"): 1,
    ("x", "z", "x:z"): 1,
}
_PATTERNS, _MOST_TRIED = 6, 40


@dataclass(frozen=True)
class ExactFitCase:
    """`table` and `radii` are (3, rows): x, z and y. Variable `tied` has a further error."""

    terms: tuple[str, ...]
    table: np.ndarray
    radii: np.ndarray
    weights: np.ndarray
    tied: int
    kind: str | None
    size: Fraction
    count: int
    entry: Entry

    family = "formula"

    @classmethod
    def draw(cls, random):
        terms = pick(random, _MODELS)
        n = len(terms) + int(random.integers(0, 5))

        def whole(*ends):
            return exact(random.integers(*ends).tolist())

        x = exact((random.permutation(17)[:n] - pick(random, {8: 2, 0: 1, -1000: 0.3})).tolist())
        z, b = whole(-6, 7, n), whole(-3, 4, len(terms)) / pick(random, {1: 1, 20: 1})
        true = np.array([x, z, b @ np.array([TERMS[term](x, z) for term in terms])])
        radii = whole(0, 4, (3, 1)) * whole(pick(random, {0: 1, 1: 4}), 3, (3, n))
        radii /= np.array([[pick(random, {10: 2, 1000: 1})] for _ in range(3)])
        table = true + radii * whole(-2, 3, (3, n)) / pick(random, {2: 3, 4: 2, Fraction(1, 3): 2})
        kind = pick(random, {None: 4, "offset": 1, "gain": 1, "outliers": 2})
        tied, count = pick(random, {0: 1, 2: 1}), int(random.integers(1, 3))
        size = Fraction(pick(random, {1: 1, 5: 1}), 100 if kind == "gain" else 10)
        table[tied, 0] += size * (kind == "outliers") * int(random.integers(-1, 2))
        weights = whole(0, 6, n) if random.random() < 0.2 else whole(1, 2, n)
        return cls(
            terms, table, radii, weights, tied, kind, size, count, Entry(pick(random, TABLES))
        )

    @property
    def is_weighted(self):
        return bool((self.weights != 1).any())

    @property
    def error_kinds(self):
        return kinds_in(self.errors.values()) | ({"weights"} if self.is_weighted else set())

    @property
    def is_enumerable(self):
        """Whether `members` has every vertex of the admitted set."""
        return set(self.terms) <= {"1", "x", "z"} and self.kind in (None, "outliers")

    @property
    def description(self):
        return f"{self.formula}, {self.errors}"

    def listing(self):
        return "\n".join(f"{name}: {list(map(str, own))}" for name, own in self.columns.items())

    @property
    def formula(self):
        return "y ~ " + " + ".join(("0", *self.terms))

    @property
    def columns(self):
        names = ["x", "z", "y", "rx", "rz", "ry", "w"]
        return dict(zip(names, [*self.table, *self.radii, self.weights], strict=True))

    @property
    def variables(self):
        return {name: k for k, name in enumerate("xzy") if name in self.formula}

    @property
    def errors(self):
        size = decimal_text(self.size)
        more = {
            "offset": f"+offset:{size}",
            "gain": f"+gain:{decimal_text(100 * self.size)}%",
            "outliers": f"+outliers:{self.count},{size}",
        }.get(self.kind, "")
        return {
            name: f"col:r{name}" + more * (k == self.tied) for name, k in self.variables.items()
        }

    def design(self, table):
        return np.array([TERMS[term](table[0], table[1]) for term in self.terms])

    def holds(self, table, departures):
        """Whether a table is within the errors, given the tied ones that it is said to have."""
        moves = table - self.table
        for each in departures:
            factor = self.table[self.tied] if self.kind == "gain" else 1
            moves[self.tied, slice(None) if each["row"] is None else each["row"]] -= (
                each["amount"] * factor
            )
        is_few = len(departures) <= (self.count if self.kind == "outliers" else 1)
        are_small = all(abs(each["amount"]) <= self.size for each in departures)
        return is_few and are_small and (abs(moves) <= self.radii).all()

    def members(self, random, forms, scale=1):
        """Admitted b, in fractions: for ± each form, the best vertex of many polytopes."""
        found = [
            (walls, *vertex)
            for walls in self._polytopes(random, scale)
            for vertex in zip(*_vertices(walls.astype(float)), strict=True)
        ]
        values = np.reshape([b for *_, b in found], (-1, len(self.terms))) @ forms.astype(float).T
        for order in np.argsort(np.hstack([values, -values]), axis=0).T:
            for walls, basis, _ in (found[k] for k in order[:_MOST_TRIED]):
                if (b := solved(walls[basis])) is not None and (walls @ [*b, 1] >= 0).all():
                    yield b
                    break

    def _polytopes(self, random, scale):
        """Every b with walls·(b, 1) ≥ 0 is admitted, since each residual then changes sign."""
        for centers, radii in self._boxes(random, scale):
            for signs in self._patterns(random):
                ends = (centers + side * signs * radii for side in (-1, 1))
                low, high = (np.vstack([-self.design(e), e[2]]).T[self.weights > 0] for e in ends)
                yield np.vstack([-low, high])

    def _boxes(self, random, scale):
        """The centres and radii that are left once the tied errors are chosen."""
        n, size = self.table.shape[1], self.size * scale
        if self.kind == "outliers":
            for rows in itertools.combinations(range(n), min(n, self.count)):
                radii = self.radii * scale
                radii[self.tied, list(rows)] += size
                yield self.table, radii
            return
        for share in (-1, 1, Fraction(int(random.integers(-7, 8)), 8)) if self.kind else (0,):
            centers = self.table.copy()
            centers[self.tied] += share * size * (centers[self.tied] if self.kind == "gain" else 1)
            yield centers, self.radii * scale

    def _patterns(self, random):
        """The end of each error that is to raise the residual. Any such choice gives members."""
        for x, z in itertools.product((-1, 1), (-1, 1) if "z" in self.terms else (1,)):
            yield np.array([[x], [z], [1]], dtype=object)
        for _ in range(0 if set(self.terms) <= {"1", "x", "z"} else _PATTERNS):
            turns = [random.choice(self.table[k]) for k in (0, 1, 0)]
            x, z, far = (np.where(self.table[k] < turns[j], -1, 1) for j, k in enumerate((0, 1, 0)))
            signs = [z, x] if "x:z" in self.terms else [x * far ** ("I(x**3)" in self.terms), z]
            flips = np.append(random.choice([-1, 1], 2), 1)[:, None]
            yield (np.array([*signs, 0 * x + 1]) * flips).astype(object)


def _vertices(walls):
    """The bases that seem to give one, and the points. Floats only say which to try."""
    p = walls.shape[1] - 1
    bases = np.array(list(itertools.combinations(range(len(walls)), p)), int).reshape(-1, p)
    bases = bases[np.linalg.det(walls[bases, :-1]) != 0]
    points = np.linalg.solve(walls[bases, :-1], -walls[bases, -1:])[..., 0]
    room = points @ walls[:, :-1].T + walls[:, -1]
    sizes = abs(points) @ abs(walls[:, :-1].T) + abs(walls[:, -1])
    is_kept = (room >= -1e-9 * sizes - 1e-9).all(axis=1)
    return bases[is_kept], points[is_kept]


def solved(rows):
    """The b with rows·(b, 1) = 0, or None if there is not just one."""
    rows = exact(rows)
    for k in range(len(rows)):
        if (pivot := next((i for i in range(k, len(rows)) if rows[i, k]), None)) is None:
            return None
        rows[[k, pivot]] = rows[[pivot, k]]
        own = rows[k] / rows[k, k]
        rows = rows - np.outer(rows[:, k], own)
        rows[k] = own
    return -rows[:, -1]
