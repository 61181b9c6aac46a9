import gzip
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest

import hullfit as hf
from hullfit.pickling import restore
from tests.compatibility.matrix_pickles import FILE, answers, samples

RELEASES = sorted(Path(__file__).with_name("releases").glob(f"*/{FILE}"))


def assert_answers(result, expected):
    exact, near = answers(result)
    assert exact == expected[0]
    # A fit that was stored without its bounds refines afresh, to its tolerance.
    np.testing.assert_allclose(near, expected[1], 1e-3 if isinstance(result, hf.Fit) else 1e-9)


@pytest.mark.parametrize("path", RELEASES, ids=lambda path: path.parent.name)
def test_released_pickles_open_and_answer_as_they_did(path):
    for stored, expected in pickle.loads(gzip.decompress(path.read_bytes())):
        result = pickle.loads(stored)
        assert type(result).__name__ in hf.__all__
        assert_answers(pickle.loads(pickle.dumps(result)), expected)


def test_some_release_has_samples():
    assert RELEASES


def modules_named(result):
    texts = {arg for _, arg, _ in pickletools.genops(pickle.dumps(result)) if type(arg) is str}
    return {text for text in texts if text.startswith("hullfit")}


def test_a_pickle_names_no_inner_module():
    for result in samples():
        assert modules_named(result) == {"hullfit.pickling"}


@pytest.mark.parametrize(("kind", "version"), [("matrix", 99), ("oracle", 1)])
def test_a_pickle_from_a_later_release_says_so(kind, version):
    with pytest.raises(hf.HullfitError, match="Upgrade hullfit"):
        restore(kind, version, {})
