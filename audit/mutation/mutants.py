"""Finds every rounding term and direction in the syntax tree, and the change that spoils it."""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from audit.mutation.counts import Counters, count_in, dotted, miscounts
from audit.mutation.kernels import is_compiled, slips

PROVED = [
    "arithmetic/**/*.py",
    "sources/**/*.py",
    "methods/**/*.py",
    "regression/rows/*.py",
    "lab/*.py",
    "regression/data/measurements.py",
    "regression/questions/**/*.py",
    "report/*.py",
    "**/compiled*.py",
]

_PAIRS = [
    ("ROUND_CEILING", "ROUND_FLOOR"),
    ("libmp.round_ceiling", "libmp.round_floor"),
    ("LOG10_E_ABOVE", "LOG10_E_BELOW"),
]
_OPPOSITES = {name: f"-{name}" for name in ("UP", "DOWN", "toward")}
_OPPOSITES |= dict(_PAIRS) | {second: first for first, second in _PAIRS}
_UNITS = ("numbers.unit", "FLOAT64.unit", "self.unit")
_SMALL = (*_UNITS, ".tiny", "_LEAST_FLOAT", "_REDUCTION_ERROR")

# What stands in for each way of taking a bound from a ball. `spoil` is the module `stand_ins`.
_BOUNDS = {
    "upper": {"midpoint": "spoil.middle({}).upper()", "opposite": "-(-{}).upper()"},
    "lower": {"midpoint": "spoil.middle({}).lower()", "opposite": "{}.upper()"},
    "ceiling": {"midpoint": "spoil.middle({})", "opposite": "-(-{}).ceiling()"},
    "root_above": {"midpoint": "spoil.root({})", "opposite": "{}.root_below()"},
    "root_below": {"midpoint": "spoil.root({})", "opposite": "{}.root_above()"},
    "magnitude": {"midpoint": "abs(spoil.middle({}))"},
}

Change = tuple[ast.expr, str, str]
"""A node, the name of a change to it, and the source that replaces it."""


@dataclass(frozen=True, eq=False)
class Function:
    """A function or method, with any that are nested in it. `file` is relative to the package."""

    file: str
    name: str
    node: ast.FunctionDef
    module: ast.Module

    def __str__(self) -> str:
        return f"{self.file}: {self.name}"


@dataclass(frozen=True, eq=False)
class Mutant:
    function: Function
    expression: str
    change: str
    node: ast.expr
    replacement: str

    def __str__(self) -> str:
        return f"{self.function}: {self.expression} -> {self.change}"


def functions(package: Path) -> Iterator[Function]:
    def within(body: list[ast.stmt], prefix: str) -> Iterator[tuple[str, ast.FunctionDef]]:
        for node in body:
            if isinstance(node, ast.FunctionDef):
                yield prefix + node.name, node
            elif isinstance(node, ast.ClassDef):
                yield from within(node.body, f"{prefix}{node.name}.")

    for path in dict.fromkeys(path for each in PROVED for path in sorted(package.glob(each))):
        module = ast.parse(path.read_text(encoding="utf-8"))
        for name, node in within(module.body, ""):
            yield Function(path.relative_to(package).as_posix(), name, node, module)


def mutants(
    function: Function, only_chooses: bool, terms: Mapping[str, str], counters: Counters
) -> Iterator[Mutant]:
    """Drops every addend, or if the function `only_chooses`, those that widen a ball.

    `terms` gives further expressions, and what replaces each.
    """
    nodes = [node for statement in function.node.body for node in ast.walk(statement)]
    parents = {child: node for node in nodes for child in ast.iter_child_nodes(node)}
    changes = [change for node in nodes for change in _changes(node)]
    if function.file.startswith("report/"):  # `lower` and `upper` are those of strings there.
        changes = [change for change in changes if change[1] == "flipped"]
    if is_compiled(function.node):
        changes += [slip for node in nodes for slip in slips(node)]
    counts = [count for node in nodes if (count := count_in(node, counters))]
    changes += [change for count in counts for change in miscounts(count)]
    widening = [node.args[0] for node in nodes if _method(node) == "widened"]
    sums = widening if only_chooses else function.node.body
    zeroed = {node for node, change, _ in changes if change == "0"}
    addends = dict.fromkeys(addend for node in sums for addend in _addends(node))
    changes += [
        (addend, "0", f"spoil.zero({ast.unparse(addend)})")
        for addend in addends
        if not _is_multiple_of(addend, zeroed)
    ]
    if terms:
        named = (node for node in nodes if ast.unparse(node) in terms and _is_value(node))
        changes += [(node, "dropped", terms[ast.unparse(node)]) for node in named]

    seen: Counter[tuple[str, str]] = Counter()
    for node, change, replacement in sorted(changes, key=lambda c: (c[0].lineno, c[0].col_offset)):
        expression = ast.unparse(node)
        if isinstance(node, ast.Name | ast.Attribute | ast.Constant):
            context = parents[node]
            context = parents[context] if isinstance(context, ast.keyword) else context
            expression += f" in {ast.unparse(context)}"
        seen[expression, change] += 1
        if (count := seen[expression, change]) > 1:
            expression += f" #{count}"
        yield Mutant(function, expression, change, node, replacement)


def _changes(node: ast.AST) -> Iterator[Change]:
    if isinstance(node, ast.Name | ast.Attribute) and _is_value(node):
        text = dotted(node)
        if text in _OPPOSITES:
            yield node, "flipped", _OPPOSITES[text]
        elif text.endswith(_SMALL):
            yield node, "0", f"0 * {ast.unparse(node)}"
    if not isinstance(node, ast.Call):
        return
    for keyword in node.keywords:
        if keyword.arg == "up":
            yield keyword.value, "flipped", f"not ({ast.unparse(keyword.value)})"
    method = _method(node)
    receiver = f"({ast.unparse(node.func.value)})" if method in ("widened", *_BOUNDS) else ""
    if method == "up":
        yield node, "unrounded", f"1 * ({ast.unparse(node.args[0])})"
    elif method == "gamma":
        yield node, "0", f"0 * {ast.unparse(node)}"
    elif method == "widened":
        yield node, "unwidened", f"spoil.unwidened({receiver}, {ast.unparse(node.args[0])})"
    elif method in _BOUNDS and not node.args:
        for change, template in _BOUNDS[method].items():
            yield node, change, template.format(receiver)
    elif (
        dotted(node.func) in ("Ball", "cls")
        and len(node.args) > 1
        and (dotted(node.func) == "Ball" or ast.unparse(node.args[-1]) == "numbers")
        and ast.unparse(node.args[1]) != "None"
    ):
        yield node, "no radius", f"spoil.middle({ast.unparse(node)})"


def _is_value(node: ast.AST) -> bool:
    return isinstance(node, ast.expr) and not isinstance(getattr(node, "ctx", None), ast.Store)


def _method(node: ast.AST) -> str | None:
    """Its name, if this calls a method, or a local name for `up`."""
    called = node.func if isinstance(node, ast.Call) else None
    if isinstance(called, ast.Name) and called.id == "up":
        return "up"
    return called.attr if isinstance(called, ast.Attribute) else None


def _is_sum(node: ast.AST) -> bool:
    """Of numbers that enter a bound, and not of texts, of lists or of their lengths."""
    if not (isinstance(node, ast.BinOp | ast.AugAssign) and isinstance(node.op, ast.Add | ast.Sub)):
        return False
    return not any(
        isinstance(term, ast.List | ast.ListComp | ast.JoinedStr)
        or (isinstance(term, ast.Constant) and isinstance(term.value, str))
        or (isinstance(term, ast.Call) and dotted(term.func) == "len")
        for term in ast.iter_child_nodes(node)
    )


def _addends(node: ast.AST) -> Iterator[ast.expr]:
    """What is added or subtracted, apart from positions, shapes and counts of roundings."""
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Subscript):
        children = [node.value]
    elif _method(node) in ("gamma", "up", "_bounded"):
        children = [node.func, *node.args[:-1]] if _method(node) != "up" else node.args[:1]
    elif _method(node) == "eye":
        children = []
    elif isinstance(node, ast.AugAssign) and _is_sum(node):
        yield from () if _is_sum(node.value) else [node.value]
    elif _is_sum(node):
        terms = [node.left, node.right] if isinstance(node.op, ast.Add) else [node.right]
        yield from (term for term in terms if not _is_sum(term))
    for child in children:
        yield from _addends(child)


def _is_multiple_of(node: ast.expr, factors: Collection[ast.expr]) -> bool:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
        return _is_multiple_of(node.left, factors) or _is_multiple_of(node.right, factors)
    return node in factors
