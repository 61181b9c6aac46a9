"""The audit of limits sees each kind of fault."""

import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the caps need Linux")
watching = pytest.importorskip("audit.limits.watching")

SHOW = "import signal, sys; print('\\r1 s: narrowing.\\r', end='', file=sys.stderr, flush=True)\n"
SPIN = "while True: pass"
QUIT = "import os, signal; signal.signal(2, lambda *_: os._exit(0))\n"
BUSY = "import time\nwhile time.process_time() < 0.3: pass\n"


@pytest.mark.parametrize(
    ("code", "expected", "found"),
    [
        ("pass", {}, ""),
        ("1 / 0", {}, "exit code 1"),
        ("pass", {"refusal": "too long"}, "exit code 0"),
        ("exit(2)", {"refusal": "too long"}, "exit code 2"),
        (BUSY + "import sys; print('no', file=sys.stderr); exit(2)", {"refusal": "no"}, "a slow"),
        ("held = b'x' * 10**8\n" + SPIN, {}, "out of memory"),
        (SPIN, {}, "out of time"),
        (SHOW + BUSY, {}, "no progress"),
        (QUIT + SHOW + SPIN, {"stop_at": "narrow"}, ""),
        (SHOW + "signal.signal(2, signal.SIG_IGN)\n" + BUSY, {"stop_at": "narrow"}, "slow to stop"),
        ("pass", {"stop_at": "narrow"}, "it ended before"),
    ],
)
def test_a_run_is_judged(tmp_path, code, expected, found):
    silence = 0.1 if found == "no progress" else 9
    caps = watching.Caps(megabytes=80, seconds=0.5, refusal=0.2, response=0.1, silence=silence)
    case = watching.Case("", ("-c", code), **expected)
    fault = watching.fault(case, watching.watched(case, tmp_path, caps), caps)
    assert fault.startswith(found) if found else not fault
