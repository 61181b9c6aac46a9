"""Timing and Markdown tables, for all the benchmarks."""

import time
from typing import Any, NamedTuple


class Timed(NamedTuple):
    value: Any
    wall: float
    processor: float  # Far below `wall` on a busy machine, where wall times mean little.


def timed(work, *arguments, **options):
    wall, processor = time.perf_counter(), time.process_time()
    value = work(*arguments, **options)
    return Timed(value, time.perf_counter() - wall, time.process_time() - processor)


def print_table(title, header, rows):
    """Each row appears as soon as it is measured."""
    print(f"## {title}\n")
    for row in (header, ["---"] * len(header)):
        _print_row(row)
    for row in rows:
        _print_row(row)
    print()


def percent(ratio):
    return f"{100 * ratio:.3g}%"


def _print_row(cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
