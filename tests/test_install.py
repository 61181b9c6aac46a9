"""The wheel is complete, and works away from the checkout without the optional packages."""

import os
import subprocess
import sys
import tomllib
import zipfile

import pytest
from packaging.requirements import Requirement

from tests.data import EXAMPLES, ROOT

PLAIN_INSTALL = """
import sys
for name in ("dask", "distributed", "openpyxl", "polars", "pyarrow", "statsmodels"):
    sys.modules[name] = None
import hullfit.cli
print(hullfit.__file__)
sys.exit(hullfit.cli.main(sys.argv[1:]))
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder with the wheel unpacked in it."""
    builder = pytest.importorskip("hatchling.builders.wheel").WheelBuilder(str(ROOT))
    folder = tmp_path_factory.mktemp("wheel")
    [wheel] = builder.build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


def files(package):
    paths = (path for path in package.rglob("*") if "__pycache__" not in path.parts)
    return {path.relative_to(package) for path in paths if path.is_file()}


def test_the_wheel_holds_the_whole_package_and_nothing_else(site):
    assert files(site / "hullfit") == files(ROOT / "src" / "hullfit")
    [metadata] = set(site.iterdir()) - {site / "hullfit"}
    assert "hullfit = hullfit.cli:main" in (metadata / "entry_points.txt").read_text()


def test_the_wheel_writes_a_report_without_the_extras(site, tmp_path):
    arguments = ["fit", EXAMPLES / "cement.csv", "y ~ x1 + x2", "--method=fast", "--html=page.html"]
    run = subprocess.run(
        [sys.executable, "-c", PLAIN_INSTALL, *arguments],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site), "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert run.returncode == 0, run.stderr
    assert run.stdout.startswith(str(site))
    assert "Guaranteed ranges" in run.stdout
    assert "<svg" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("system", "has_wheel"),
    [
        ("linux x86_64 cpython 3.11", True),
        ("linux aarch64 cpython 3.15", True),
        ("darwin arm64 cpython 3.13", True),
        ("win32 AMD64 cpython 3.14", True),
        ("darwin x86_64 cpython 3.13", False),
        ("linux ppc64le cpython 3.13", False),
        ("win32 ARM64 cpython 3.11", False),
        ("linux x86_64 cpython 3.16", False),
        ("linux x86_64 pypy 3.11", False),
    ],
)
def test_numba_is_required_only_where_it_has_a_wheel(system, has_wheel):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    [numba] = (Requirement(each) for each in project["dependencies"] if each.startswith("numba"))
    names = "sys_platform", "platform_machine", "implementation_name", "python_version"
    assert numba.marker.evaluate(dict(zip(names, system.split(), strict=True))) is has_wheel
