"""The counts and the failures of a differential run, and their report in Markdown."""

import json
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

_COLUMNS = ["cases", "enclosures", "close", "verdicts", "witnesses", "refusals", "faults"]
_HEADINGS = ["question", "error", "entry", "path", "method", "arithmetic", "mode", "family"]
_LEGEND = """\
An enclosure is one range that one method gave for one quantity of one case, judged at both ends
against the exact values at members of the set. No request is repeated. It is close if the oracle
found a value within 0.1% of the width from an end. A verdict is a claim, a margin or a set of
figures that was decided. Each counts under every kind of error and every mode that its case has.
Held down: the search's best value was kept too low to hide a wrong cut.
Staged: in uneven blocks, or through the stages for large tables."""


class Failure(NamedTuple):
    case: int
    method: str
    kind: str
    detail: str


@dataclass
class Tally:
    """`counts` is by heading, row and column of the report. `totals` has all else."""

    counts: Counter = field(default_factory=Counter)
    totals: Counter = field(default_factory=Counter)
    failures: list[Failure] = field(default_factory=list)

    def add(self, other):
        self.counts.update(other.counts)
        self.totals.update(other.totals)
        self.failures += other.failures

    def total(self, column, heading="question"):
        return sum(self.rows(heading, column).values())

    def rows(self, heading, column="enclosures"):
        return {row: n for (h, row, c), n in self.counts.items() if (h, c) == (heading, column)}

    def save(self, path, run):
        """The file is replaced whole, so an interrupt leaves the last one."""
        counts = [[*key, count] for key, count in self.counts.items()]
        state = {"run": run, "counts": counts, "totals": self.totals, "failures": self.failures}
        draft = path.with_name(f"{path.name}.draft")
        draft.write_text(json.dumps(state), encoding="utf-8")
        draft.replace(path)

    @classmethod
    def load(cls, path, run):
        """An empty one if there is no file yet. Raises ValueError if it is of another `run`."""
        if not path.exists():
            return cls()
        state = json.loads(path.read_text(encoding="utf-8"))
        if state.get("run") != run:
            raise ValueError(f"it holds the totals of {state.get('run')}, and this is {run}")
        counts = Counter({tuple(key): count for *key, count in state["counts"]})
        return cls(counts, Counter(state["totals"]), [Failure(*f) for f in state["failures"]])

    def report(self, command):
        """`command` repeats a case, given its number."""
        failures = [
            f"- **{kind}**, {method}: {detail}\n  `{command} {case}`"
            for case, method, kind, detail in self.failures
        ]
        enclosures, seconds = self.total("enclosures"), self.totals["processor seconds"]
        parts = [
            *map(self._table, _HEADINGS),
            _LEGEND,
            ", ".join(f"{count:,.0f} {name}" for name, count in sorted(self.totals.items())) + ".",
            f"Enclosures: {enclosures:,}, or {enclosures / (seconds or 1):,.0f} a second a core",
            f"Failures: {len(failures)}",
            "\n".join(failures),
        ]
        return "\n\n".join(filter(None, parts))

    def _table(self, heading):
        names = sorted({row for own, row, _ in self.counts if own == heading})
        rows = [
            [each.capitalize() for each in (heading, *_COLUMNS)],
            ["---", *["---:"] * len(_COLUMNS)],
            *([name, *(f"{self.counts[heading, name, c]:,}" for c in _COLUMNS)] for name in names),
        ]
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)
