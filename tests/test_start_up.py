"""What a small fit leaves unloaded. benchmarks/start_up.py has the times."""

import os
import subprocess
import sys
from importlib.util import find_spec

CEMENT = "docs/examples/cement.csv"
LIBRARIES = ["dask", "formulaic", "matplotlib", "numba", "pandas", "pyarrow", "scipy"]
UNASKED = [
    "api.check",
    "diagnostics",
    "lab",
    "methods.exact_fit.fit",
    "methods.gay",
    "methods.many",
    "methods.matching",
    "methods.rank.rank_test",
    "methods.statistics",
    "regression.questions.inverse",
    "regression.rows.absorbed",
    "report.page",
    "sources.tied",
    "tables.parsing.times",
    "tables.readers.frames",
    "tables.readers.workbook",
]


def loaded_after_each(*steps):
    """The steps run in one new process."""
    lines = ["import sys, hullfit as hf", "from hullfit.cli import main"]
    lines += [f"{step}\nprint(*sys.modules, file=sys.stderr)" for step in steps]
    settings = os.environ | {"HULLFIT_KERNELS": "auto"}
    command = [sys.executable, "-c", "\n".join(lines)]
    done = subprocess.run(command, env=settings, capture_output=True, text=True, check=True)
    return [set(line.split()) for line in done.stderr.splitlines()]


def command(*arguments):
    return f"assert main({list(arguments)}) == 0"


def test_small_fits_load_no_heavy_library_and_no_unasked_question(tmp_path):
    (sites := tmp_path / "sites.csv").write_text(
        "y,x,site\n" + "".join(f"{k * k % 7 + k}.5,{k + 1}.25,{'ab'[k % 2]}\n" for k in range(12))
    )
    cement, *others = loaded_after_each(
        command("fit", CEMENT, "y ~ x1 + x2"),
        command("fit", CEMENT, "y ~ x1 + x2", "--check", "x1 > x2", "--predict", "x1=10,x2=50"),
        command("fit", str(sites), "log(y) ~ log(x) + site", "--json"),
        command("diagnose", CEMENT, "y ~ x1 + x2"),
        f"hf.fit('y ~ x1 + x2', {CEMENT!r}, {{'x1': '2%', 'x2': 0.5}}).summary()",
        "hf.lstsq([[1, 1], [1, 2], [1, 4]], hf.IntervalMatrix.from_midrad([1, 2, 3], 0.1)).coef",
    )
    assert "hullfit.methods.sharp.cells" in cement
    assert "mpmath" not in cement
    assert not cement.intersection(f"hullfit.{name}" for name in UNASKED)
    assert [each.intersection(LIBRARIES) for each in (cement, *others)] == [set()] * 6


def test_the_unasked_modules_exist():
    """Or the test above could not fail."""
    assert all(find_spec(f"hullfit.{name}") for name in UNASKED)
