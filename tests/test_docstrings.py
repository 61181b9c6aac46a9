"""`help()` and an editor are enough to use every public name, and the examples are true."""

import dataclasses
import doctest
import inspect
import re
import typing
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import hullfit as hf
from hullfit.regression.questions.inverse.bounds import InverseBounds

PACKAGE = Path(hf.__file__).parent
WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]
EXPORTED = {name: getattr(hf, name) for name in hf.__all__ if name != "plots"}
EXPORTED |= {f"plots.{name}": getattr(hf.plots, name) for name in hf.plots.__all__}
CLASSES = {name: each for name, each in EXPORTED.items() if inspect.isclass(each)}


def methods(kind):
    """The functions behind the public methods and properties that hullfit defines."""
    own = [base for base in reversed(kind.__mro__) if base.__module__.startswith("hullfit")]
    members = {name: member for base in own for name, member in vars(base).items()}
    for name, member in members.items():
        for inside in ("fget", "func", "__func__"):  # a property, a cached one, a class method
            member = getattr(member, inside, member)
        if not name.startswith("_") and inspect.isroutine(member):
            yield name, member


FUNCTIONS = {name: each for name, each in EXPORTED.items() if name not in CLASSES}
FUNCTIONS |= {f"{owner}.{name}": f for owner in CLASSES for name, f in methods(CLASSES[owner])}
FUNCTIONS["IntervalMatrix"] = hf.IntervalMatrix.__init__


def explains(text, name):
    """Whether the name heads an entry, or is quoted in a sentence."""
    return re.search(rf"`{name}`|^ +(\**\w+, )*\**{name}(, \w+)*:", text, re.MULTILINE)


def faults(function, text):
    hints = typing.get_type_hints(function)
    names = [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]
    found = [] if text else ["no docstring"]
    found += [f"{name} is not explained" for name in names if not explains(text or "", name)]
    for name in [*names, "return"]:
        hint = hints.get(name, typing.Any)
        is_array = typing.get_origin(hint) is np.ndarray  # In numpy 2.0 its shape is Any.
        if hint is typing.Any or (typing.Any in typing.get_args(hint) and not is_array):
            found.append(f"{name} has no real type")
    return found


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_argument_is_typed_and_explained(name):
    assert faults(FUNCTIONS[name], inspect.getdoc(CLASSES.get(name, FUNCTIONS[name]))) == []


def test_types_that_load_on_demand_are_the_real_ones():
    types = {"check": hf.Check, "invert": InverseBounds, "plot": plt.Axes, "to_frame": pd.DataFrame}
    for name, kind in types.items():
        assert typing.get_type_hints(getattr(hf.Model, name))["return"] is kind
    matrix = hf.IntervalMatrix.from_midrad([[1, 2], [3, 4]], 0.5)
    either = typing.get_type_hints(matrix.to_mpmath)["return"]
    assert typing.get_args(either) == (type(matrix[0, 0].to_mpmath()), type(matrix.to_mpmath()))


def test_faults_are_found():
    def function(a: int, b: typing.Any | None, c, *, d: int) -> None: ...

    assert faults(function, "Adds `a` to d.\n\n    b, c: two more.") == [
        "d is not explained",
        "b has no real type",
        "c has no real type",
    ]


@pytest.mark.parametrize("name", CLASSES)
def test_each_field_is_explained(name):
    kind = CLASSES[name]
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    public = [field.name for field in fields if not field.name.startswith("_")]
    assert kind.__doc__
    assert [field for field in public if not explains(kind.__doc__, field)] == []


@pytest.mark.parametrize(
    "name", [name for name in hf.__all__ if inspect.isfunction(EXPORTED.get(name))]
)
def test_each_function_has_its_sections(name):
    for heading in ("Args:", "Returns:", "Raises:", ">>> "):
        assert heading in EXPORTED[name].__doc__


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_examples_print_what_is_shown(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed, tried = doctest.testmod(import_module(module), optionflags=flags)
    plt.close("all")
    assert tried
    assert not failed
