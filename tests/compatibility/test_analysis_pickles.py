import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest

import hullfit as hf
from tests.compatibility.analysis_pickles import FILE, answers, samples
from tests.compatibility.test_matrix_pickles import modules_named

RELEASES = sorted(Path(__file__).with_name("releases").glob(f"*/{FILE}"))


@pytest.mark.parametrize("path", RELEASES, ids=lambda path: path.parent.name)
def test_released_pickles_open_and_answer_as_they_did(path):
    for stored, (exact, near) in pickle.loads(gzip.decompress(path.read_bytes())):
        opened = pickle.loads(stored)
        for result in (opened, pickle.loads(pickle.dumps(opened))):
            assert type(result) is getattr(hf, type(result).__name__)
            assert answers(result)[0] == exact
            np.testing.assert_allclose(answers(result)[1], near, 1e-9)


def test_a_pickle_names_no_inner_module():
    assert RELEASES
    for result in samples():
        assert modules_named(result) == {"hullfit.pickling"}
