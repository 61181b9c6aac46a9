"""Inputs for the parsers of questions: expressions, claims, printed figures and inline rows."""

from audit.fuzz_inputs import cell, number, scraps, time

PIECES = [*"aab012.+-*/^()[]<>=`, e\0≤", "log(x)", "<=", "`a-b`", "**", "se(", "p(", "r2()", "exp("]
ROW_PIECES = [*"xzt=,; 01.-`'\"\0\n±", "site", "NA", "lag(y, 1)"]

_FUNCTIONS = ["abs", "cos", "exp", "log", "log10", "log1p", "log2", "sin", "sqrt", "square"]
_POWERS = ["2", "3", "-1", "0", "0.5", "(1/3)", "100", "-100", "1e-400"]


def linear(rng, depth):
    if not depth:
        return rng.choice(["a", "b", "log(x)", "`a-b`", "Intercept", number(rng)])
    inner, factors = linear(rng, depth - 1), [number(rng)] * rng.choice([1, 1, 12])
    scaled = f"({inner})" + "".join(rng.choice("**/") + factor for factor in factors)
    joined = f"{inner} {rng.choice('+-')} {linear(rng, depth // 3)}"
    return rng.choice([scaled, f"-{inner}", joined])


def expression(rng):
    def side():
        return linear(rng, rng.choice([0, 0, 1, 2, 3, 40]))

    statistics = [f"{rng.choice(['se', 't', 'p'])}({side()})", rng.choice(["sigma()", "r2()"])]
    core = rng.choice([side(), side(), f"({side()}) / ({side()})", *statistics])

    def function(depth):
        if not depth:
            return f"({core})"
        inner, other = function(depth - 1), rng.choice([number(rng), "pi", function(depth // 4)])
        power = f"({inner}){rng.choice(['**', '^'])}{rng.choice(_POWERS)}"
        joined = f"({other}) {rng.choice(['+', '-', '*', '/', '**'])} ({inner})"
        return rng.choice([f"{rng.choice(_FUNCTIONS)}({inner})", power, joined])

    return function(rng.choice([0, 0, 0, 1, 1, 2, 4, 12]))


def claim(rng):
    if rng.random() < 0.5:
        sides = [linear(rng, rng.choice([0, 1, 2, 3, 40])) for _ in range(rng.choice([2, 2, 3]))]
    else:
        forecast = rng.choice([f"{number(rng)} * y", f"{rng.choice(_FUNCTIONS)}(y)"])
        middle = rng.choice([expression(rng), expression(rng), forecast])
        sides = [*[f"-{number(rng)}"] * rng.randint(0, 1), middle, number(rng)]
    return rng.choice([" < ", "<=", " > ", "≥"]).join(sides)


def figure(rng):
    printed = rng.choice(["", "-", "−"]) + number(rng)
    return rng.choice([claim(rng), *[f"{expression(rng)} = {printed}"] * 3, f"{printed} = a"])


def row(rng):
    values = {name: rng.choice([number(rng), cell(rng)]) for name in "xy"}
    values["site"] = rng.choice(["a", "'b'", "c", ""])
    values["t"] = rng.choice(["2024-04-01", time(rng)])
    values |= {"lag(y, 1)": number(rng)} if rng.random() < 0.2 else {}
    return rng.choice([",", ", ", ";"]).join(f"{name}={value}" for name, value in values.items())


def expression_scraps(rng):
    return scraps(rng, PIECES, 4)


def figure_scraps(rng):
    return f"{expression_scraps(rng)}={scraps(rng, PIECES, 2)}"


def row_scraps(rng):
    return f"x={scraps(rng, ROW_PIECES, 8)}"
