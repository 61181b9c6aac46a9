"""The formulas of docs/methods/random.md, written out again in plain floats over whole tables."""

import math

import numpy as np
from numpy.linalg import eigvalsh, norm


def top(ball):
    return np.array(ball.upper(), float)


def lemma_1(a, s, o, L):
    square = 2 * math.log(2 / a)
    return math.sqrt(square * (s * s + o * o)) + square * L


def lemma_2(a, N, nu, tau):
    gamma = math.ceil(2 * math.log(1 / a))
    level = 2 * math.log(1 / a) + N * math.log(1 + gamma / N)
    return math.sqrt(level * (nu * nu + tau * tau / gamma))


class Vector:
    def __init__(self, length, noise, pull, p, S, eta):
        self.length, self.noise, self.pull, self.p, self.S, self.eta = (
            length,
            noise,
            pull,
            p,
            S,
            eta,
        )

    def moved(self, one, delta, length):
        noise = math.sqrt(self.noise**2 + 2 * delta * self.pull + (delta * one.noise) ** 2)
        others = (getattr(self, n) + delta * getattr(one, n) for n in ("pull", "p", "S", "eta"))
        return Vector(length, noise, *others)


def xi(x, y):
    return x.eta * (y.length + y.S.sum() + y.eta) + y.eta * (x.length + x.S.sum())


def omega(x, y):
    return x.S @ y.S + xi(x, y)


class Formulas:
    """`problem` has one block. Steps in several columns are taken at their midpoints."""

    def __init__(self, problem, alpha):
        [(rows, scatter)] = problem.source.map(lambda block: (block.rows(), block.scatter()))
        self.problem, self.alpha, self.sigma = problem, alpha, float(problem.least.mid)
        frame = problem.frame.matrix * problem.frame.factors[:, None]
        self.Z, self.parts = rows.center.T @ frame, [step.part for step in scatter.steps]
        self.uses = np.array([self.parts.count(part) for part in self.parts])
        self.h, self.H, self.boxes = [], 0, []
        for (_, columns, values), uses in zip(scatter.steps, self.uses, strict=True):
            moves = values.mid if len(columns) > 1 else top(abs(values))
            h = np.broadcast_to(moves.T @ frame[list(columns)], self.Z.shape)
            box, widest = abs(h).max(axis=0), h[norm(h, axis=1).argmax()]
            u = np.append(np.ones(len(box) - 1), max(norm(self.Z[:, -1]), box[-1]))
            wide = np.diag(box * u) * (box / u).sum()
            self.H += uses * (wide if len(columns) > 1 else np.outer(widest, widest))
            self.h.append(h)
            self.boxes.append(np.diag(box) if len(columns) > 1 else widest[None])
        self.is_even = all(step.values.shape == (1, 1) for step in scatter.steps)
        self.rests = np.zeros(len(frame))
        for column, rest in scatter.rests.items():
            self.rests[column] = norm(np.broadcast_to(top(rest), rows.count))
        self.frame, self.p, self.Q = frame, len(frame) - 1, sum(h.T @ h for h in self.h)

        basis = [self.vector(e) for e in np.eye(self.p + 1)[:-1]]
        sizes = (norm([getattr(e, n) for e in basis], axis=0) for n in ("p", "S", "eta"))
        largest = eigvalsh(self.H[:-1, :-1])[-1] / self.sigma**2
        self.one = Vector(1, math.sqrt(largest), largest, *(s / self.sigma for s in sizes))
        self.trace = np.trace(self.H[:-1, :-1]) / self.sigma**2

    def vector(self, v):
        p = np.sqrt(self.uses) * [abs(box @ v).sum() for box in self.boxes]
        S, pull = np.array([norm(h @ v) for h in self.h]), norm((self.H @ v)[:-1]) / self.sigma
        eta = abs(self.frame @ v) @ self.rests
        return Vector(norm(self.Z @ v), math.sqrt(v @ self.H @ v), pull, p, S, eta)

    def o(self, x, y):
        places = [-1 if part == self.parts[-1] else part for part in self.parts]
        total = 0
        for k, place in enumerate(places):
            before = [j for j, other in enumerate(places) if other <= place and j != k]
            total += (x.p[k] * y.S[before].sum() + y.p[k] * x.S[before].sum()) ** 2
        return math.sqrt(total)

    def F(self, share, s, x, y):
        return lemma_1(self.alpha * share, s, self.o(x, y), math.sqrt(2) * x.noise * y.noise)

    def m(self, t):
        paired, p = t * t * self.o(self.one, self.one), self.p
        nu, tau = 2 * t * self.one.noise + paired, t * math.sqrt((2 * p + 2) * self.trace) + paired
        return lemma_2(self.alpha / 20, p * (p + 1) // 2, nu, tau)

    def rho(self, v, chi, r=1, g=1, t=1):
        nu = (r * self.one.noise * v.length) ** 2 + (g * v.noise) ** 2
        nu = math.sqrt(nu + chi * r * g * v.pull * v.length) + r * self.o(self.one, v)
        tau = math.sqrt(t * t * self.trace * v.length**2 + (self.p + chi) * v.noise**2)
        return lemma_2(self.alpha * 3 / 20, self.p, nu, g * (tau + t * self.o(self.one, v)))

    def bounds(self, c, doubt):
        """B and d in each model, for the form c in the frame, which is known to within `doubt`."""
        one, sums, doubt = self.one, self.problem.sums, doubt / self.sigma
        axes = np.array([np.append(c, 0), np.eye(self.p + 1)[-1]])
        chosen, spread = [self.vector(v) for v in axes], top(sums.spread(axes))
        missed = norm([c, 0 * c] - (axes @ self.Z.T @ self.Z)[:, :-1], axis=1)
        gaps = (missed + top(sums.reach) * [v.length for v in chosen]) / self.sigma + spread
        gaps[0] += doubt
        w = chosen[0].moved(one, gaps[0], norm(c) / self.sigma + doubt)
        beta = chosen[1].moved(one, gaps[1], chosen[1].length + spread[1])
        bias = omega(w, beta) - chosen[0].S @ chosen[1].S / 2

        def first_order(w, beta, gaps):
            s, values = math.hypot(w.noise * beta.length, beta.noise * w.length), self.Z @ axes.T
            slopes = [((h @ axes.T) * values[:, ::-1]).sum(axis=1) for h in self.h]
            own = norm(np.sqrt(self.uses) * norm(slopes, axis=1))
            for k, anchor in enumerate([beta, w]):
                other = chosen[1 - k]
                moved = spread[1 - k] + other.S.sum() + other.eta
                moved += gaps[1 - k] * (1 + one.S.sum() + one.eta)
                own += gaps[k] * one.noise * anchor.length + chosen[k].noise * moved
            return self.F(3 / 5, s if self.is_even else min(s, own), w, beta)

        floor = 1 - self.m(1) - xi(one, one)
        left, right = self.rho(w, 2) + omega(one, w) + doubt, self.rho(beta, 0) + omega(one, beta)
        first = first_order(w, beta, gaps) + bias + left * right / floor

        r, t = (1 - eigvalsh(self.Q[:-1, :-1])[-1] / self.sigma**2 - xi(one, one)) ** -0.5, 1
        for _ in range(50):
            t = r * math.sqrt(1 + self.m(t))
        found = []
        for v, chi in ((w, 2), (beta, 0)):
            anchor = v
            for _ in range(50):
                rho = self.rho(anchor, chi, r, (1 - self.m(t)) ** -0.5, t)
                delta = r * (rho + r * omega(one, v))
                grown = omega(v, v) + (r * omega(one, v)) ** 2 if chi else xi(v, v) + rho**2
                grown += self.F(1 / 40, 2 * anchor.noise * anchor.length, anchor, anchor)
                anchor = v.moved(one, delta, math.sqrt(v.length**2 + grown))
            found.append((anchor, delta, rho))
        anchors, deltas, rhos = zip(*found, strict=True)
        remainder = rhos[0] * rhos[1] + r * r * omega(one, w) * omega(one, beta)
        return (
            axes[0] @ self.Q @ axes[1] / 2,
            first,
            first_order(*anchors, gaps + deltas) + bias + remainder,
        )
