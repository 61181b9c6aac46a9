"""From the words of a command to checked arguments. Nothing heavy is imported here."""

from __future__ import annotations

import argparse
import os
import re
import shlex
import sys
from collections.abc import Sequence

from hullfit.cli.console import as_typed
from hullfit.cli.options import command_parser
from hullfit.errors import InputError

_TEXTS = {
    "formula",
    "only",
    "std_errors",
    "solve_for",
    "error",
    "weights",
    "check",
    "bound",
    "possible",
    "predict_error",
    "sheet",
    "missing_values",
}
"""The arguments that are compared with text in a file. Paths must keep their bytes."""


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = command_parser().parse_args(_with_signs_joined(words))
    arguments.call = shlex.join(["hullfit", *map(as_typed, words)])
    for name in _TEXTS & vars(arguments).keys():
        setattr(arguments, name, as_typed(getattr(arguments, name)))
    arguments.error = _by_column(arguments.error, "--error")
    if arguments.command == "fit":
        arguments.predict_error = _by_column(arguments.predict_error, "--predict-error")
        _check_combinations(arguments)
    return arguments


def _with_signs_joined(words: Sequence[str]) -> list[str]:
    """argparse would take the expression in `--bound -a/b` for another option."""
    may_be_signed = {"--bound", "--check", "--possible", "--near", "--missing-values"}
    joined: list[str] = []
    for word in words:
        is_signed = word.startswith("-") and not word.startswith("--") and word != "-h"
        if is_signed and may_be_signed.intersection(joined[-1:]):
            word = f"{joined.pop()}={word}"
        joined.append(word)
    return joined


def _by_column(pairs: list[str] | None, option: str) -> dict[str, str]:
    specs: dict[str, str] = {}
    for pair in pairs or []:
        column, _, spec = pair.rpartition("=")
        column = column.strip().strip("`")
        if not column:
            raise InputError(f"{option} {pair!r} must be COL=SPEC, as in x=0.5 or '*=1%'.")
        if specs.setdefault(column, spec) != spec:
            raise InputError(f"{option} is given twice for {column!r}. Keep one.")
    return specs


def _check_combinations(arguments: argparse.Namespace) -> None:
    needs = {"margin": "check", "example": "possible"}
    needs |= {} if arguments.bound or arguments.invert else {"counterexample": "check"}
    needs |= {"invert": "solve_for", "solve_for": "invert", "near": "invert"}
    needs |= {"predict_error": "predict"} if arguments.invert is None else {}
    for option, needed in needs.items():
        if getattr(arguments, option) and getattr(arguments, needed) in (None, []):
            raise InputError(f"--{option.replace('_', '-')} needs --{needed.replace('_', '-')}.")
    for option, column in (("predict", "x"), ("invert", "y")):
        new = getattr(arguments, option) or ""
        if re.fullmatch(r"[-+]?[\d.]+", new) and not os.path.lexists(new):
            raise InputError(f"--{option} needs the name of the column too, as in {column}={new}.")
    if [arguments.data, arguments.predict, arguments.invert].count("-") > 1:
        raise InputError("Only one of DATA, --predict and --invert can come from standard input.")
