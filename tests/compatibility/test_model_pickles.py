import gzip
import inspect
import io
import os
import pickle
import subprocess
import sys
import tarfile
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest

import hullfit as hf
from hullfit.language.formulas.expressions import Elapsed, Expression
from hullfit.language.parts import Part
from hullfit.regression.data.stored import RECORDS
from tests.compatibility import model_pickles
from tests.compatibility.model_pickles import FILE, NEW, TABLE, answers
from tests.data import ROOT

RELEASED = Path(__file__).with_name("releases") / "96efa62" / FILE


def reopened(result):
    """Through a pickle that may name nothing of hullfit but `restore`."""

    class Strict(pickle.Unpickler):
        def find_class(self, module, name):
            assert not module.startswith("hullfit") or (module, name) == (
                "hullfit.pickling",
                "restore",
            )
            return super().find_class(module, name)

    return Strict(io.BytesIO(pickle.dumps(result))).load()


def recorded(path):
    return pickle.loads(gzip.decompress(path.read_bytes()))


def assert_as_recorded(path):
    for k, (stored, has_bounds, expected) in enumerate(recorded(path)):
        result = pickle.loads(stored)
        assert type(result).__name__ in hf.__all__
        exact, near = answers(reopened(result), has_bounds)
        assert exact == expected[0], k
        # A model refines afresh, to its tolerance, for what it did not store.
        rtol = 1e-4 if isinstance(result, hf.Model) else 1e-9
        np.testing.assert_allclose(near, expected[1], rtol, err_msg=str(k))


def test_released_pickles_open_and_answer_as_they_did():
    assert_as_recorded(RELEASED)


def test_so_do_those_that_hold_paths_and_frames(tmp_path):
    pytest.importorskip("dask.dataframe")
    try:
        command = ["git", "archive", "96efa62", "src"]
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("git does not have the release")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        for member in filter(tarfile.TarInfo.isfile, files):
            (tmp_path / member.name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / member.name).write_bytes(files.extractfile(member).read())
    command = [sys.executable, model_pickles.__file__, tmp_path, "--fragile"]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(tmp_path / "src")}, check=True)
    assert_as_recorded(tmp_path / FILE)
    with pytest.raises(hf.InputError, match="it is an input"):
        pickle.loads(recorded(tmp_path / FILE)[0][0]).to_html(tmp_path / "table.csv")


def test_a_released_model_shows_its_stored_bounds_without_refining(monkeypatch, tmp_path):
    models = (pickle.loads(stored) for stored, has_bounds, _ in recorded(RELEASED) if has_bounds)
    model = next(m for m in models if isinstance(m, hf.Model) and m._fit.method == "sharp")
    with monkeypatch.context() as patch:
        patch.setattr("hullfit.methods.enclosing.refine", pytest.fail)
        assert "Guaranteed ranges" in reopened(model).summary()
    model.to_html(tmp_path / "page.html", ["x > 0"], NEW)
    assert "Claim x &gt; 0: proved" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_released_models_keep_their_places_and_decimal_commas():
    models = [
        pickle.loads(stored) for stored, has_bounds, _ in recorded(RELEASED) if not has_bounds
    ]
    places = [reopened(model)._regression.source.data.place(2) for model in models[:5]]
    assert [place.partition(" of ")[0] for place in places] == [
        *["line 5"] * 2,
        "row 5",
        "row 4",
        "row 3",
    ]
    forecasts = [models[1].predict(io.StringIO(f"x;site\n{x};a\n")).lo for x in ("2,5", "2,500")]
    assert forecasts[0] == forecasts[1]


TODAY = TABLE | {
    "day": [f"{k:02}.03.2024" for k in (1, 2, 5, 9, 14, 20, 27, 31)],
    "band": ["1-2", "2-3", "<1", "4", "5-6", "5-6", "7+", "8.5"],
    "power": [f"{k}.{k}E+0{k % 3}" for k in range(1, 9)],
    "mass": [f"{k}.5 g" for k in (1, 3, 2, 5, 4, 7, 9, 8)],
}
CASES = [
    ("y ~ years(day) + sin(2 * pi * days(day) / 7)", {"day": "1h"}, None),
    ("y ~ band + C(site, Helmert)", {"band": "brackets:0,9"}, None),
    ("y ~ power + mass", None, "1/mass**2"),
    ("y ~ own + long", {"long": "signed:-0.1,0.2"}, [1, 2, 3, None, 5, 6, 7, 8]),
    ("y ~ x + dose", {"x": np.linspace(0, 0.1, 8)}, None),
]


@pytest.mark.parametrize("container", ["file", "dask"])
@pytest.mark.parametrize(("formula", "errors", "weights"), CASES, ids=[case[0] for case in CASES])
def test_a_new_pickle_keeps_what_was_settled(tmp_path, formula, errors, weights, container):
    frame, data = pd.DataFrame(TODAY), tmp_path / "table.csv"
    frame.to_csv(data, index=False)
    if container == "dask":
        data = pytest.importorskip("dask.dataframe").from_pandas(frame, npartitions=2)
    model = hf.fit(formula, data, errors, weights=weights, drop_missing=True, method="fast")
    new, own = frame[:2], {"x": 0.1}

    def asked(model):
        forecast = model.predict(new, own)
        witness = {name: list(cells) for name, cells in model.coef.witness(1, "lo").items()}
        return model.summary(), model.notes, repr(forecast.interval), witness

    stored, expected = reopened(model), asked(model)
    (tmp_path / "table.csv").unlink()
    assert asked(stored) == expected
    assert vars(stored._regression).keys() == vars(model._regression).keys()


def test_the_results_of_a_claim_name_no_inner_module():
    model = hf.fit("y ~ x + site", TABLE, method="fast", progress=lambda *_: None)
    check = model.check("y > 9", at=NEW, margin=True)
    for result in (model, check, check.counterexample, check.margin, check.bounds):
        assert answers(reopened(result)) == answers(result)
    assert isinstance(reopened(check.counterexample)["site"], pd.Categorical)


def test_a_model_is_stored_with_its_digest_or_once_its_file_is_gone(tmp_path):
    pd.DataFrame(TABLE).to_csv(path := tmp_path / "table.csv", index=False)
    first, second = (hf.fit("y ~ x", path, method="fast") for _ in range(2))
    assert reopened(first)._regression.table.sha256 == first._regression.table.sha256 != ""
    path.unlink()
    assert reopened(second).summary() == first.summary()


def test_every_kind_of_term_and_of_error_has_a_tag():
    assert {*get_args(Expression), *get_args(Part)} - set(RECORDS.values()) == {Elapsed}


FIELDS = """
    Column:name,expression Constant:value Pi: Variable:name Indicator:name,label,weight,against
    Operation:operator,left,right Power:argument,exponent Call:function,argument Spec:text,parts
    Amount:text,value,is_relative,is_time Digits:text,spares_whole_numbers,exponent,own
    Figures:text,count RadiusColumn:text,column RadiusArray:text,column Signed:text,low,high
    Between:text,low,high Brackets:text,low,high,digits Settled:rule,is_exact Coding:labels,codes
    Clock:kind,origins,units,orders,starts_with_table Plan:request,variables,levels,has_gaps
    Request:chosen,named,categories,weights,drop_missing,clocks,bare,recorded
    PartitionReader:names,options,brackets,codings,clocks,added,conventions
"""


@pytest.mark.parametrize(
    "stored",
    FIELDS.split(),
    ids=lambda stored: stored.partition(":")[0],
)
def test_a_record_still_takes_the_fields_that_were_stored_and_needs_no_more(stored):
    tag, _, names = stored.partition(":")
    inspect.signature(RECORDS[tag]).bind(**dict.fromkeys(filter(None, names.split(","))))
