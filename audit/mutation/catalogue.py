"""The mutants of a tree, and what catalogue.toml says about them."""

from __future__ import annotations

import ast
import fnmatch
import tomllib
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
    choosing, stale, counting = set(), [], counters(package)
    for file, names in entries["choosing"].items():
        for pattern in (f"{file}: {name}" for name in names):
            matches = (
                fnmatch.filter(defined, pattern) if "*" in pattern else {pattern} & defined.keys()
            )
            choosing.update(matches)
            stale += [] if matches else [pattern]
    of_function = {
        name: list(mutants(function, name in choosing, terms.get(name, {}), counting))
        for name, function in defined.items()
    }
    found = [mutant for own in of_function.values() for mutant in own]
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
                for mutant in of_function.get(function, [])
                if entry in (mutant.expression, f"{mutant.expression} -> {mutant.change}")
            ]
            reasons |= dict.fromkeys(matches, reason)
            stale += [] if matches else [f"{function}: {entry}"]
    return Catalogue(found, reasons, stale)
