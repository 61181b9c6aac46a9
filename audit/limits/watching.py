"""Runs a case in a process of its own, on a terminal and under caps, and judges what it sees."""

import os
import pty
import re
import resource
import select
import signal
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

_PROGRESS = re.compile(r"\r\d+ s: ([^\r]*?)\.(?: Ctrl-C[^\r]*)? *\r")
_ALWAYS_FINISHED = ("reading", "absorbing", "bounding", "proving full rank")


@dataclass(frozen=True)
class Caps:
    """The times are in seconds of the processor."""

    megabytes: float = 4000
    seconds: float = 60
    refusal: float = 15
    response: float = 3
    """From Ctrl-C or the time limit to the end of the process."""
    silence: float = 20
    """For which the line of progress may say the same."""


@dataclass(frozen=True)
class Case:
    """The `words` follow `python`, and a function among them writes a file and returns its path.

    The case must be answered, unless it has the text of a `refusal`. One that is rightly long gets
    Ctrl-C a second after its line of progress matches `stop_at`, and must then print its results.
    If it has none so early, it gets two at `abandon_at`, and must end. `patience` multiplies the
    caps on its time and its silence.
    """

    name: str
    words: tuple
    refusal: str = ""
    stop_at: str = ""
    abandon_at: str = ""
    patience: float = 1

    @property
    def time_limit(self):
        return float(self.words[-1]) if self.words[-2] == "--time-limit" else None


@dataclass
class Run:
    """`lines` has what the line of progress said, and `due` is when the run was told to end."""

    code: int | None = None
    seconds: float = 0
    megabytes: float = 0
    messages: str = ""
    lines: list[tuple[float, str]] = field(default_factory=list)
    due: float | None = None

    @property
    def silence(self):
        """How long the line of progress stood still, and what it said."""
        ends = [when for when, _ in self.lines[1:]] + [self.seconds]
        spans = zip(self.lines, ends, strict=False)
        return max(((end - when, text) for (when, text), end in spans), default=(0, ""))


def watched(case, folder, caps):
    words = [w(folder / str(k)) if callable(w) else w for k, w in enumerate(case.words)]
    screen, terminal = pty.openpty()
    child = subprocess.Popen(
        [sys.executable, *words],
        cwd=folder,
        env=os.environ | {"TERM": "xterm"},
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        preexec_fn=lambda: _prepare(caps),
    )
    os.close(terminal)
    try:
        return _follow(case, child, screen, caps)
    finally:
        child.kill()
        child.wait()
        os.close(screen)


def _prepare(caps):
    """Resident memory is only sampled, so address space has a cap too, with room for threads."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    resource.setrlimit(resource.RLIMIT_AS, (int((caps.megabytes + 3000) * 1e6),) * 2)


def _follow(case, child, screen, caps):
    run, shown, began, cue = Run(), b"", time.monotonic(), None
    while run.seconds <= caps.seconds * case.patience and run.megabytes <= caps.megabytes:
        try:
            shown += os.read(screen, 1 << 16) if select.select([screen], [], [], 0.05)[0] else b""
        except OSError:  # The process has closed its terminal.
            _sample(child.pid, run)
            run.code = child.wait()
            break
        _sample(child.pid, run)
        line = "".join(_PROGRESS.findall(shown[-400:].decode(errors="replace"))[-1:])
        if line and [line] != [text for _, text in run.lines[-1:]]:
            run.lines.append((run.seconds, line))
        if case.time_limit is not None:
            is_excused = line.split(", ")[0].startswith(_ALWAYS_FINISHED) and "inner" not in line
            if time.monotonic() - began < case.time_limit or is_excused:
                run.due = run.seconds
        elif cue is None and (sign := case.stop_at or case.abandon_at) and re.search(sign, line):
            cue = run.seconds + caps.response / 3
        elif cue is not None and run.due is None and run.seconds >= cue:
            run.due = run.seconds
            for _ in range(2 if case.abandon_at else 1):
                os.kill(child.pid, signal.SIGINT)
                time.sleep(0.3)
    run.messages = " ".join(_PROGRESS.sub("", shown.decode(errors="replace")).split())
    return run


def _sample(pid, run):
    times = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    run.seconds = sum(map(int, times)) / os.sysconf("SC_CLK_TCK")
    if peak := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text()):
        run.megabytes = int(peak[1]) * 1024 / 1e6


def fault(case, run, caps):
    """What is wrong with the run, or nothing."""
    if run.megabytes > caps.megabytes or re.search("MemoryError|out of memory", run.messages):
        return "out of memory"
    if run.code is None:
        return "out of time"
    expected = (2, 3) if case.refusal else (130,) if case.abandon_at else (0, 1)
    if run.code not in expected or "Traceback" in run.messages or case.refusal not in run.messages:
        return f"exit code {run.code}: {run.messages[-300:]}"
    if case.refusal and run.seconds > caps.refusal:
        return "a slow refusal"
    if (case.stop_at or case.abandon_at) and run.due is None:
        return "it ended before Ctrl-C was due"
    if run.due is not None and run.seconds - run.due > caps.response:
        return "slow to stop"
    if run.silence[0] > caps.silence * case.patience:
        return f"no progress for {run.silence[0]:.0f} s at {run.silence[1]!r}"
    return ""
