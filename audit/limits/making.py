"""Cases, and the tables that they read."""

import gzip

import numpy as np
import openpyxl
import pyarrow as pa
from pyarrow import csv

from audit.limits.watching import Case


def command(name, *words, **expected):
    return Case(name, ("-m", "hullfit", *words), **expected)


def fit(name, *words, **expected):
    return command(name, "fit", *words, **expected)


def python(name, code):
    start = "import numpy as np, hullfit as hf; M = hf.IntervalMatrix; "
    return Case(name, ("-c", f"{start}normal = np.random.default_rng(0).normal\n{code}"))


def table(rows, predictors=1, *, noise=1.0, decimals=3, copies=1, **levels):
    """The columns y, x1, x2 and so on, and a category for each of `levels`, with that many."""

    def write(path):
        random = np.random.default_rng(0)
        X = random.uniform(1, 9, size=(predictors, rows))
        y = X.sum(axis=0) + noise * random.normal(size=rows)
        columns = {f"x{j}" if j else "y": x.round(decimals) for j, x in enumerate([y, *X])}
        columns |= {name: random.permutation(rows) % count for name, count in levels.items()}
        whole = pa.table(columns)
        with csv.CSVWriter(path, whole.schema) as writer:
            for _ in range(copies):
                writer.write(whole)
        return str(path)

    return write


def text(lines, suffix=".csv"):
    """`lines` is a function, so that only the case in hand takes memory."""

    def write(path):
        path = path.with_suffix(suffix)
        with gzip.open(path, "wt") if suffix == ".gz" else path.open("w") as file:
            file.writelines(f"{line}\n" for line in lines())
        return str(path)

    return write


def sheet(rows):
    """A few rows of data at the top of a sheet, and one in this row."""

    def write(path):
        book = openpyxl.Workbook()
        for row in ["y", "x1"], *([k % 3 + 0.5, k + 0.5] for k in range(9)):
            book.active.append(row)
        book.active[f"A{rows - 1}"] = book.active[f"B{rows - 1}"] = 2.5
        book.active.append([1.5, 3.5])
        book.save(path := path.with_suffix(".xlsx"))
        return str(path)

    return write


def errors(spec, *names):
    return [f"--error={name}={spec}" for name in names]


def terms(pattern, count, joint=" + "):
    return joint.join(pattern.format(k) for k in range(1, count + 1))
