"""The mutants of a tree, and what catalogue.toml says about them."""

from __future__ import annotations

import ast
import tomllib
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from audit.mutation.counts import counters
from audit.mutation.mutants import Mutant, functions, mutants

_FILE = Path(__file__).with_name("catalogue.toml")


class Catalogue(NamedTuple):
    """`stale` has the entries that match nothing in the code."""

    mutants: list[Mutant]
    reasons: dict[Mutant, str]
    stale: list[str]


def read_catalogue(package: Path) -> Catalogue:
    entries = tomllib.loads(_FILE.read_text(encoding="utf-8"))
    defined, terms = {str(function): function for function in functions(package)}, entries["terms"]
    patterns = [f"{file}: {name}" for file, names in entries["choosing"].items() for name in names]
    matched = {each: [name for name in defined if fnmatchcase(name, each)] for each in patterns}
    choosing, counting = {name for names in matched.values() for name in names}, counters(package)
    found = [
        mutant
        for name, function in defined.items()
        for mutant in mutants(function, name in choosing, terms.get(name, {}), counting)
    ]
    stale = [pattern for pattern, names in matched.items() if not names]
    dropped = {(str(m.function), ast.unparse(m.node)) for m in found if m.change == "dropped"}
    stale += [
        f"{function}: {term}"
        for function, listed in terms.items()
        for term in listed
        if (function, term) not in dropped
    ]

    reasons = {}
    for function, listed in entries["redundant"].items():
        for entry, reason in listed.items():
            matches = [
                mutant
                for mutant in found
                if str(mutant.function) == function
                and entry in (mutant.expression, f"{mutant.expression} -> {mutant.change}")
            ]
            reasons |= dict.fromkeys(matches, reason)
            stale += [] if matches else [f"{function}: {entry}"]
    return Catalogue(found, reasons, stale)
