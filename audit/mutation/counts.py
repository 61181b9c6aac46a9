"""Finds the counts of roundings, such as the k of γₖ, by the names of the parameters they fill."""

from __future__ import annotations

import ast
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

_NAMES = ("roundings", "depth", "additions")
_DEFINED_IN = ["arithmetic/rounding/numbers.py", "arithmetic/balls/*.py"]


class Counter(NamedTuple):
    """A function or record that takes a count. A call with too few arguments is of a namesake."""

    position: int
    keyword: str
    arguments: int


Counters = Mapping[str, Counter]


def counters(package: Path) -> Counters:
    found = {}
    for path in (path for pattern in _DEFINED_IN for path in package.glob(pattern)):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.FunctionDef):
                names = [each.arg for each in node.args.args if each.arg not in ("self", "cls")]
                needed = len(names) - len(node.args.defaults)
            elif isinstance(node, ast.ClassDef):
                fields = [each for each in node.body if isinstance(each, ast.AnnAssign)]
                names = [ast.unparse(each.target) for each in fields]
                needed = sum(each.value is None for each in fields)
            else:
                continue
            for name in set(names).intersection(_NAMES):
                found[node.name] = Counter(names.index(name), name, needed)
    return found


def dotted(node: ast.AST) -> str:
    """Such as `numbers.unit`, with ? for a part that is no name. `ast.unparse` is far slower."""
    if isinstance(node, ast.Attribute):
        return f"{dotted(node.value)}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else "?"


def count_in(node: ast.AST, known: Counters) -> ast.expr | None:
    """The count that this call passes, if it is one that does."""
    name = dotted(node.func).rpartition(".")[2] if isinstance(node, ast.Call) else None
    if name not in known:
        return None
    given = dict(enumerate(node.args)) | {each.arg: each.value for each in node.keywords}
    count = given.get(known[name].position) or given.get(known[name].keyword)
    return None if isinstance(count, ast.Starred) or len(given) < known[name].arguments else count


def miscounts(count: ast.expr) -> Iterator[tuple[ast.expr, str, str]]:
    """The node, the name of each change to it, and the source that replaces it."""
    if isinstance(count, ast.Constant) and count.value <= 1:
        return
    yield count, "count halved", f"max(({ast.unparse(count)}) // 2, 1)"
    if not isinstance(count, ast.Constant):
        yield count, "count 1", "1"
