"""Lists what programs can rely on in a release, by using that release.

    PYTHONPATH=RELEASE/src python tests/compatibility/snapshot.py tests/compatibility/releases/NAME

This writes interface.json and counterexample.csv there, and test_release.py holds every later
commit to them. When a release adds a kind of result or of JSON output, add one of it here.
"""

import argparse
import contextlib
import inspect
import io
import json
import sys
import tempfile
from pathlib import Path
from unittest import mock

import hullfit as hf
from hullfit.cli import main

CEMENT = str(Path(__file__).resolve().parents[2] / "docs" / "examples" / "cement.csv")
FORMULA, FALSE_CLAIM = "y ~ x1 + x2", "x1 > 1.5"


def results():
    """One of everything that the public functions return or raise, by the name of its class."""
    model = hf.fit(FORMULA, CEMENT, method="fast")
    check = model.check(FALSE_CLAIM, margin=True)
    X = hf.IntervalMatrix.from_midrad([[1], [2]], 0.1)
    fit = hf.lstsq(X, [1, 2], "fast")
    lab = hf.sharpness(X, [1, 2], scales=[1], methods=[lambda X, y: ([0], [0])], trials=0)
    d = hf.diagnose([[1, 1.0], [1, 1.01], [1, 1.02]], [1, 2, 4], radii=0.001)
    found = [
        *(model, model.coef, model.errors["y"], check, check.counterexample, check.margin),
        *(X, fit, fit.decide([1], 0, ">"), lab, lab.misses[0], hf.NoEnclosureError("")),
        *(d, d.dependencies[0], d.fit, d.variance_decomposition(), d.correlation),
        *(d.gram_schmidt(), d.reduced_form(), d.zero_enrichment({"x1": {"Intercept": 1}})),
        *(d.importance(), d.error_effects, d.derivatives(0), d.first_order(), d.bias(trials=10)),
        d.total_least_squares(),
    ]
    return {type(each).__name__: each for each in found}


def public_names(thing):
    if inspect.ismodule(thing):
        return sorted(thing.__all__)
    builtin = next(kind for kind in type(thing).__mro__ if kind.__module__ == "builtins")
    return sorted(name for name in set(dir(thing)) - set(dir(builtin)) if not name.startswith("_"))


def arguments(function):
    """Each argument's name, kind and default, in order."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def _protocols(result):
    """Its operators and the like, and the built-in types that it can stand for."""
    names = "abs add bool contains float getitem iter len matmul mul neg pos pow sub truediv"
    names += " radd rmatmul rmul rsub rtruediv array lt le gt ge"
    methods = [f"__{name}__" for name in names.split()] + ["_repr_html_"]
    own = [name for name in methods if any(name in vars(k) for k in type(result).__mro__[:-1])]
    return own + [kind.__name__ for kind in (tuple, dict, Exception) if isinstance(result, kind)]


def python_interface():
    made = results()
    owners = {"hullfit": hf, "plots": hf.plots, **made}
    calls = {name: arguments(getattr(hf, name)) for name in ("IntervalMatrix", "NoEnclosureError")}
    for owner, thing in owners.items():
        for name in public_names(thing):
            if inspect.isroutine(inspect.getattr_static(thing, name, None)) or (
                inspect.ismodule(thing) and inspect.isfunction(getattr(thing, name))
            ):
                member = getattr(thing, name)
                if inspect.isroutine(member):  # A cached property looks like one until it is read.
                    calls[f"{owner}.{name}"] = arguments(member)
    frames = {
        "Model.to_frame": made["Model"].to_frame(),
        "Sharpness.to_frame": made["Sharpness"].to_frame(),
    }
    return {
        "names": {owner: public_names(thing) for owner, thing in owners.items()},
        "protocols": {owner: _protocols(thing) for owner, thing in made.items()},
        "bases": {
            name: [kind.__name__ for kind in getattr(hf, name).__mro__]
            for name in ("HullfitError", "InputError", "NoEnclosureError")
        },
        "columns": {name: list(frame.columns) for name, frame in frames.items()},
        "calls": calls,
    }


def _run(*words):
    """The exit code and the standard output of a command."""
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        try:
            code = main(list(words))
        except SystemExit as stop:
            code = stop.code
    return int(code), out.getvalue()


def options():
    """For each option of each command, its default and choices, and whether it takes a value."""
    found = {}
    for command in ("", "fit", "diagnose", "sharpness"):
        with mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as shown:
            _run(*command.split(), "--help")
        for action in shown.call_args.args[0]._actions:
            for option in action.option_strings:
                found[f"{command} {option}".strip()] = [
                    "flag" if action.nargs == 0 else "value",
                    f"default {action.default or None!r}",
                    *(["repeatable"] if isinstance(action, argparse._AppendAction) else []),
                    *(f"choice {choice}" for choice in action.choices or ()),
                ]
    return found


def _fields(value, path=""):
    """The path and JSON type of everything in a document."""
    if isinstance(value, dict):
        return {field for key in value for field in _fields(value[key], f"{path}.{key}")}
    if isinstance(value, list):
        return {field for entry in value for field in _fields(entry, f"{path}[]")}
    kind = {str: "string", bool: "boolean"}.get(type(value), "number")
    return {path} if value is None else {path, f"{path} {kind}"}


def command_line(folder):
    new = Path(folder) / "new.csv"
    new.write_text("x1,x2\n10,50\n")
    fit = ["fit", CEMENT, FORMULA, "--method=fast"]
    commands = {
        "fit": [*fit, "--check=x1 > 0", "--error-budget"],
        "fit with a false claim": [*fit, f"--check={FALSE_CLAIM}", "--margin"],
        "fit with forecasts": [*fit, f"--predict={new}", "--check=y > 200", "--error-budget"],
        "fit with more bits": [*fit, "--prec=80", "--weights=x3", "--error=x3=exact"],
        "refusal": [*fit, "--error=*=50"],
        "diagnose": ["diagnose", CEMENT, "y ~ x1 + x2 + x3 + x4", "--error=*=0.01"],
        "sharpness": ["sharpness", CEMENT, FORMULA, "--scales=1", "--methods=auto", "--trials=8"],
        "bad column": ["fit", CEMENT, "y ~ absent"],
        "bad option": [*fit, "--no-such-option"],
    }
    runs = {name: _run(*words, "--json") for name, words in commands.items()}
    codes = {name: [code] for name, (code, _) in runs.items()}
    for fault in (KeyboardInterrupt, BrokenPipeError):
        with (
            mock.patch.object(argparse.ArgumentParser, "parse_known_args", side_effect=fault),
            mock.patch("hullfit.cli.silence_output"),
        ):
            codes[fault.__name__] = [_run(*fit)[0]]
    return {
        "options": options(),
        "exit codes": codes,
        "json": {name: sorted(_fields(json.loads(out))) for name, (_, out) in runs.items() if out},
    }


def interface():
    with tempfile.TemporaryDirectory() as folder:
        return python_interface() | command_line(folder)


def _written(parts):
    """JSON with a line for each entry."""
    blocks = (
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        for part, entries in parts.items()
    )
    return "{" + "\n},\n".join(blocks) + "\n}}\n"


if __name__ == "__main__":
    release = Path(sys.argv[1])
    release.mkdir(parents=True, exist_ok=True)
    (release / "interface.json").write_text(_written(interface()))
    hf.fit(FORMULA, CEMENT).check(FALSE_CLAIM).counterexample.to_csv(release / "counterexample.csv")
