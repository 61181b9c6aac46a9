"""The slips that a hand-written loop is open to. Mutants of kernels run as plain Python."""

from __future__ import annotations

import ast
from collections.abc import Iterator

_ADDING = ("added", "added_product", "plus_product")
_SIZES = ("abs", "np.abs", "math.fabs")
_EXTREMES = {"max": "min", "np.maximum": "np.minimum", "np.fmax": "np.fmin"}
_EXTREMES |= {second: first for first, second in _EXTREMES.items()}
_TURNED = {ast.Lt: ast.Gt, ast.LtE: ast.GtE, ast.Eq: ast.NotEq}
_TURNED |= {second: first for first, second in _TURNED.items()}


def is_compiled(function: ast.FunctionDef) -> bool:
    return any(ast.unparse(each) in ("kernel", "inner") for each in function.decorator_list)


def slips(node: ast.AST) -> Iterator[tuple[ast.expr, str, str]]:
    """The node, the name of each change to it, and the source that replaces it."""
    if isinstance(node, ast.Compare) and all(type(op) in _TURNED for op in node.ops):
        turned = ast.Compare(node.left, [_TURNED[type(op)]() for op in node.ops], node.comparators)
        yield node, "flipped", ast.unparse(turned)
    if not isinstance(node, ast.Call):
        return
    name, given = ast.unparse(node.func), [ast.unparse(each) for each in node.args]
    if name in _ADDING:
        yield node, "no term", given[0]
        if name == "plus_product":
            yield node, "only the product", f"({given[1]}) * ({given[2]})"
    elif name in _SIZES:
        yield node, "signed", given[0]
    elif name in _EXTREMES:
        yield node, "flipped", f"{_EXTREMES[name]}({', '.join(given)})"
    elif name == "range":
        yield node, "one short", f"{ast.unparse(node)}[:-1]"
