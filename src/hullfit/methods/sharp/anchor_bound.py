"""An upper bound on a form over a whole box, expanded about one of its tables.

Leaving a good table costs more to first order than the remainder can repay, in all but a few
entries. The remainder is bounded through norms alone, so it holds under any projection of the rows.
The proof is in docs/methods/absorbed.md.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.spectral import largest_eigenvalue
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.fast.region import BallOrMid, Directions, Region
from hullfit.sources.absorbed.categories import Absorbed
from hullfit.sources.passes import run

T = TypeVar("T")

_SAMPLE_ROWS = 4096
_PIECES, _RATIO = 12, 1.5
_FLOOR = 1e-100


class Anchor(NamedTuple):
    """The table at which the entries of the `regions` have these `places`, and its solution.

    Attributes:
        rows: they hold its rows after the projection.
        form: holds the form with its own errors at `form_places`, and then those errors.
        value: holds the form's value, up to the product of the residuals s and g.
    """

    regions: Sequence[Region]
    places: list[Floats]
    rows: Ball
    form: Ball
    form_places: Floats
    t: Floats
    w: Floats
    s: Ball
    g: Ball
    value: Ball

    @classmethod
    def at(
        cls,
        absorbed: Absorbed,
        regions: Sequence[Region],
        places: list[Floats],
        form: Ball,
        checkpoint: Callable[[], None],
    ) -> Anchor:
        each = zip(regions, places, strict=True)
        demeaned = absorbed.demeaned(
            Ball.join([r.rows_at(Ball(eps)) for r, eps in each], 1), checkpoint
        )
        gram = demeaned.gram()
        near = np.nan_to_num(gram.mid)
        inverse = np.linalg.pinv(near[:-1, :-1], hermitian=True)
        t = inverse @ near[:-1, -1]
        beta = np.append(-t, 1)
        form_places = np.where(form.mid[1:] @ beta < 0, -1.0, 1.0)
        whole = np.append(1, form_places) @ form
        w, g = inverse @ -whole.mid[:-1], gram[:-1] @ beta
        s, value = -whole[:-1] - gram[:-1, :-1] @ w, whole @ beta + g @ w
        rows = demeaned.columns.widened(demeaned.leak[:, None])
        return cls(regions, places, rows, form, form_places, t, w, s, g, value)

    def blocks(self) -> Iterator[tuple[Region, Floats, Ball]]:
        start = 0
        for region, places in zip(self.regions, self.places, strict=True):
            yield region, places, self.rows[:, start : (start := start + places.shape[1])]


class _Choice(NamedTuple):
    """The proof's μ, θ and ν, and its axis. Any positive numbers are sound, and so is any axis."""

    balance: float
    share: float
    floor: float
    axis: Floats


class _Entries(NamedTuple):
    """Some errors. Each is at its place plus δ, and adds this much for each unit of δ.

    Attributes:
        slopes: to the value.
        a, c: to its row of z₁, and of z₂.
        to_s, to_g: these multiples of its `direction` to s₁, and to g₁.
    """

    places: Floats
    slopes: BallOrMid
    a: BallOrMid
    c: BallOrMid
    to_s: BallOrMid
    to_g: BallOrMid
    direction: Directions

    @classmethod
    def of_rows(cls, anchor: Anchor, region: Region, places: Floats, z: BallOrMid) -> _Entries:
        point, sizes = region.point(z, anchor.t, anchor.w), region.sizes
        a, c = point.a * sizes, point.c * sizes
        pulls = -point.u * sizes, point.r * sizes
        return cls(places, a * point.r + c * point.u, a, c, *pulls, region.directions.of_x)

    @classmethod
    def of_form(cls, anchor: Anchor) -> _Entries:
        errors, places = anchor.form[1:], anchor.form_places[:, None]
        slopes, zeros = (errors @ np.append(-anchor.t, 1))[:, None], Ball(0 * places)
        return cls(places, slopes, zeros, zeros, zeros - 1, zeros, Directions(errors[:, :-1]))

    def pulls(self, choice: _Choice) -> BallOrMid:
        return (self.to_s * choice.balance + self.to_g / choice.balance) * 0.5

    def weights(self, choice: _Choice) -> Floats:
        """The proof's d. An entry with a steep slope can afford a large one."""
        lengths = np.linalg.norm(_mid(self.direction.each_row()), axis=1)
        pulls = abs(_mid(self.to_s) * choice.balance + _mid(self.to_g) / choice.balance) * lengths
        return np.asarray(abs(_mid(self.slopes)) + choice.floor * pulls + _FLOOR)

    def gram(self, choice: _Choice, weights: Floats) -> BallOrMid:
        pulls = self.pulls(choice)
        return self.direction.gram(pulls * pulls / weights)

    def along(self, choice: _Choice) -> BallOrMid:
        return self.pulls(choice) * self.direction.dot(choice.axis)

    def gains(self, choice: _Choice, charges: BallOrMid, tilts: Sequence[BallOrMid]) -> list[Any]:
        """For each tilt, the most that the entries add with charge·δ² and tilt·`along`·δ each."""
        a, c = self.a * choice.balance, self.c / choice.balance
        plus, minus = abs(a + c), abs(a - c)
        odds = _odds(_mid(plus), _mid(minus), choice.share, _mid(self.slopes))
        curvatures = _curvatures(plus, minus, choice.share, odds) + charges
        # A convex function of δ peaks at −place ± 1.
        middle = curvatures * self.places
        mean = ((middle - self.slopes) * self.places + curvatures).sum().sum()
        half = self.slopes - middle * 2
        if not choice.axis.any():
            return [mean + abs(half).sum().sum()]
        along = self.along(choice)
        shift = (along * self.places).sum().sum()
        return [mean - shift * tilt + abs(half + along * tilt).sum().sum() for tilt in tilts]


def anchor_bound(anchor: Anchor, least: Ball, scans: bool, checkpoint: Callable[[], None]) -> Ball:
    """At least the form at each table of the regions that has a σ of `least` or more.

    If it `scans`, the pull along one axis is bounded piece by piece, which is slower and sharper.
    """
    choice = _chosen(anchor, float(least.mid), scans)

    def over_entries(work: Callable[[int, _Entries], T]) -> Iterator[T]:
        """On the form's own errors, and then on each block, with its number."""
        yield work(0, _Entries.of_form(anchor))
        blocks = enumerate(anchor.blocks(), 1)
        for result in run(lambda each: work(each[0], _Entries.of_rows(anchor, *each[1])), blocks):
            yield result
            checkpoint()

    def pull(_: int, entries: _Entries) -> tuple[Floats, Ball, Ball | float]:
        weights = entries.weights(choice)
        reach = abs(entries.along(choice)).sum().sum() * 2 if choice.axis.any() else 0.0
        return weights, entries.gram(choice, weights), reach

    # What the anchor's own solution misses is one more entry, whose δ is 1.
    missed = (anchor.s * choice.balance + anchor.g / choice.balance) * 0.5
    own_weight, own_along = float(missed.norm().mid) + _FLOOR, missed @ choice.axis
    weights, grams, reaches = zip(*over_entries(pull), strict=True)
    gram, reach = sum(grams, missed[:, None] * missed / own_weight), sum(reaches, abs(own_along))

    axis, price = Ball(choice.axis), (1 / Ball(choice.share) + 1) / (least * least)
    across = np.eye(len(axis)) - axis[:, None] * axis
    charge = (largest_eigenvalue(across @ gram @ across) * price).ceiling()
    low, high = map(Ball, _pieces(float(reach.upper()), choice.axis))
    price = abs(price * (2 - axis @ axis))
    tilts = (low + high) * price
    bounds = anchor.value + charge * own_weight + tilts * own_along - low * high * price
    listed = [tilts[j] for j in range(len(tilts))]
    for gains in over_entries(
        lambda k, entries: entries.gains(choice, charge * weights[k], listed)
    ):
        bounds = bounds + Ball.join([gain[None] for gain in gains])
    return Ball(bounds.upper().max())


def _pieces(reach: float, axis: Floats) -> tuple[Floats, Floats]:
    """The ends of intervals that cover ± reach. Along no axis, the pull is 0."""
    if not axis.any():
        return np.zeros(1), np.zeros(1)
    ends = reach * _RATIO ** -np.arange(_PIECES + 1.0)
    ends = np.concatenate([-ends, ends[::-1]])
    return ends[:-1], ends[1:]


def _curvatures(plus: BallOrMid, minus: BallOrMid, share: float, odds: Floats | float) -> BallOrMid:
    """Cauchy–Schwarz parts the entries of each row, whatever the positive `odds` are."""
    both = plus * (plus * odds).sum(0) + minus * (minus * odds).sum(0) * share
    return both * 0.25 / odds


def _odds(plus: Floats, minus: Floats, share: float, slopes: Floats) -> Floats:
    """The proof's π, which is small for an entry that its slope holds in place."""
    even = _curvatures(plus, minus, share, 1.0) + _FLOOR
    return np.asarray(np.nan_to_num(even / (even + abs(slopes) / 4)) + _FLOOR)


def _mid(values: BallOrMid) -> Floats:
    return np.asarray(values.mid if isinstance(values, Ball) else values)


def _chosen(anchor: Anchor, least: float, scans: bool) -> _Choice:
    """By a search along each coordinate, on evenly spaced rows and in plain floating point."""
    step = -(-anchor.rows.shape[1] // _SAMPLE_ROWS)
    regions, places, rows = zip(*(_every(step, *block) for block in anchor.blocks()), strict=True)
    sample = Region.join(regions).sketch, np.hstack(places), np.hstack(rows)
    entries = _Entries.of_rows(anchor, *sample)

    def tried(logs: Floats) -> tuple[float, _Choice]:
        balance, share, floor = np.exp2(logs).tolist()
        choice = _Choice(balance, share, floor, 0 * anchor.t)
        weights, price = entries.weights(choice), step * (1 / share + 1) / least**2
        values, vectors = np.linalg.eigh(np.nan_to_num(entries.gram(choice, weights)))
        if scans:
            choice, values = choice._replace(axis=vectors[:, -1]), values[:-1]
        low, high = _pieces(2 * abs(entries.along(choice)).sum(), choice.axis)
        gains = entries.gains(choice, values.max(initial=0) * price * weights, (low + high) * price)
        return np.max(gains - low * high * price), choice

    a, c, to_s, to_g = (np.linalg.norm(each) + _FLOOR for each in entries[2:6])
    reach = np.abs(entries.direction.values).max(initial=0)
    balance = np.sqrt((c + reach * to_g) / (a + reach * to_s))
    floor = abs(entries.slopes).sum() / (abs(entries.to_g).sum() * reach / balance + _FLOOR)
    logs = np.nan_to_num(np.log2([balance, 0.25, floor / 16])).clip(-200, 200)
    lowest, best = tried(logs)
    for size in (2, 1, 0.5):
        for move in np.vstack([np.eye(3), -np.eye(3)]) * size:
            for _ in range(4):
                gain, choice = tried(logs + move)
                if not gain < lowest - 0.01 * abs(lowest):
                    break
                logs, lowest, best = logs + move, gain, choice
    return best


def _every(step: int, region: Region, places: Floats, rows: Ball) -> tuple[Region, Floats, Floats]:
    kept = np.arange(0, places.shape[1], step)
    sizes, center, directions = region.sizes[:, kept], rows[:, kept], region.directions.take(kept)
    some = replace(region, center=center, sizes=sizes, directions=directions)
    return some, places[:, kept], center.mid
