"""No output replaces an input, however either is named."""

import gzip
import os
import shutil
import subprocess
import sys
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest

import hullfit as hf
from hullfit.cli import main
from hullfit.report.files import write_text
from tests.data import EXAMPLES

LINE = (EXAMPLES / "line.csv").read_bytes()
needs_descriptors = pytest.mark.skipif(sys.platform != "linux", reason="needs links in /dev/fd")


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    """~/d.csv, in the working folder, with a link and a folder beside it."""
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "d.csv"
    path.write_bytes(LINE)
    (tmp_path / "a" / "b").mkdir(parents=True)
    (tmp_path / "link.csv").symlink_to(path)
    (tmp_path / "a" / "b" / "up").symlink_to(tmp_path / "a")
    yield path
    assert path.read_bytes() == LINE


def counterexample(table):
    return hf.fit("y ~ x", table, method="fast").check("x > 99").counterexample


NAMES = ["~/d.csv", "d.csv", b"~/d.csv", Path("~/link.csv")]
if sys.platform != "win32":  # Windows drops "up/.." before it follows the link.
    NAMES.append("a/b/up/../d.csv")


@pytest.mark.parametrize("given", NAMES, ids=repr)
def test_under_any_two_names(given):
    found = counterexample(given)
    for name in NAMES:
        with pytest.raises(hf.InputError, match="it is an input"):
            found.to_csv(name)


@pytest.mark.parametrize(
    "words",
    [
        ["fit", "--html"],
        ["fit", "--check=x > 99", "--counterexample"],
        ["diagnose", "--html"],
        ["sharpness", "--csv"],
    ],
    ids=" ".join,
)
def test_each_command_refuses(words, data, capsys):
    for read, written in (("~/d.csv", str(data)), (str(data), "~/d.csv")):
        assert main([words[0], read, "y ~ x", *words[1:], written]) == 2
        assert "it is an input" in capsys.readouterr().err


def test_pages_and_sweeps_refuse(data):
    shutil.copy(data, "new.csv")
    model = hf.fit("y ~ x", "~/d.csv", method="fast")
    model.predict("~/new.csv")
    sweep = hf.sharpness("y ~ x", "~/d.csv", scales=[0.1], methods="fast", trials=0)
    for write, path in ((model.to_html, data), (model.to_html, "new.csv"), (sweep.to_csv, data)):
        with pytest.raises(hf.InputError, match="it is an input"):
            write(path)


def test_an_input_is_remembered_when_the_folder_or_the_link_changes(data, monkeypatch):
    found = counterexample("link.csv")
    os.remove("link.csv")
    monkeypatch.chdir("a")
    with pytest.raises(hf.InputError, match="it is an input"):
        found.to_csv("../d.csv")
    found.to_csv("link.csv")
    assert (data.parent / "a" / "link.csv").exists()


@needs_descriptors
@pytest.mark.parametrize("name", [str, os.fsencode, lambda path: os.open(path, os.O_RDONLY)])
def test_an_open_file_is_known_after_a_change_of_folder(name, data, monkeypatch):
    with open(name("d.csv")) as file:
        monkeypatch.chdir("a")
        found = counterexample(file)
    with pytest.raises(hf.InputError, match="it is an input"):
        found.to_csv(data)


def test_a_file_behind_a_decompressor_is_an_input():
    Path("d.gz").write_bytes(gzip.compress(LINE))
    with gzip.open("d.gz", "rt") as file, pytest.raises(hf.InputError, match="it is an input"):
        counterexample(file).to_csv("~/d.gz")


@needs_descriptors
def test_redirected_standard_input_is_an_input(data):
    with data.open() as file:
        words = [sys.executable, "-m", "hullfit", "fit", "-", "y ~ x", "--html", "~/d.csv"]
        run = subprocess.run(words, stdin=file, capture_output=True, text=True)
    assert (run.returncode, "it is an input" in run.stderr) == (2, True)


def test_the_files_of_an_input_folder_are_inputs(data):
    with pytest.raises(hf.InputError, match="it is an input"):
        write_text("d.csv", "", [data.parent])


@pytest.mark.parametrize("name", ["~/a/out.csv", b"a/out.csv", "a/b/up/out.csv"])
def test_outputs_go_where_inputs_would_be_found(name, data):
    counterexample(data).to_csv(name)
    assert (data.parent / "a" / "out.csv").exists()
    assert hf.fit("y ~ x", name, "exact").check("x > 99").verdict == "refuted"


@pytest.mark.parametrize("given", ["~/e.csv", "*.txt"])
@pytest.mark.parametrize(
    "scan",
    [
        lambda name: dd.read_csv(name).map_partitions(lambda part: part.dropna()),
        lambda name: pl.scan_csv(name).drop_nulls(),
    ],
    ids=["dask", "polars"],
)
def test_the_files_behind_a_lazy_frame_are_inputs(scan, given):
    names = ["e.csv"] if "csv" in given else ["b.txt", "c.txt", "e.txt"]
    for name in names:
        pd.read_csv("d.csv", comment="#").to_csv(name)
    model = hf.fit("y ~ x", "d.csv", method="fast")
    model.predict(scan(given))
    found = counterexample(scan(given))
    for write in (found.to_csv, model.to_html):
        with pytest.raises(hf.InputError, match="it is an input"):
            write(names[-1])
    for _ in range(2):
        found.to_csv("out.csv")


def test_the_file_behind_a_frame_or_a_memory_map_is_not_replaced():
    frame = pd.read_csv("d.csv", comment="#")
    frame.to_parquet("d.parquet")
    np.save("d.npy", frame.to_records(index=False))
    tables = {"d.parquet": pq.ParquetFile("d.parquet"), "d.npy": np.load("d.npy", mmap_mode="r")}
    for name, table in tables.items():
        before = Path(name).read_bytes()
        with pytest.raises(hf.InputError, match="may be an input"):
            counterexample(table).to_csv(name)
        assert Path(name).read_bytes() == before
