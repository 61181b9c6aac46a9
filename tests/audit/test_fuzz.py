"""The fuzzer sees each kind of fault, and a short run finds none."""

import re
import sys
import warnings

import pytest

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="the caps need Linux"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]
fuzz = pytest.importorskip("audit.fuzz")


def test_the_child_reports_faults_and_outlives_them():
    child = fuzz.Child(seconds=0.3)
    assert child.attempt(re.compile("(a+)+b").match, "a" * 60) == "over 0.3 s"
    assert child.attempt(bytearray, 1 << 30).startswith("MemoryError")
    assert child.attempt(int, "x").startswith("ValueError")
    assert child.attempt(warnings.warn, "x").startswith("UserWarning")
    assert child.attempt(fuzz.TARGETS["spec"][1], "-1") == "refused"
    assert child.attempt(int, "1") == "result"
    child.close()


@pytest.mark.parametrize("target", fuzz.TARGETS)
def test_a_short_run(target):
    use = fuzz.TARGETS[target][1]
    answers = set()
    for number in range(100):
        answers.add(fuzz.attempt(use, fuzz.case(0, target, number)))
        if number >= 10 and len(answers) > 1:
            break
    assert answers == {"result", "refused"}
