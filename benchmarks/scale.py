"""Data larger than memory, from disk and through Dask: the time and each process's peak memory.

    python -m benchmarks.scale [--rows 50000000] [--routes npy dask-array ...] [--inner]

Each route runs in a fresh process, on files in a temporary folder (TMPDIR) that is then removed.
At the full size, a format needs 4 to 9 GB of disk.
"""

import argparse
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import hullfit as hf
from benchmarks.measuring import print_table, timed
from benchmarks.resident import blas_in_use, peak_resident

NAMES = [f"x{k}" for k in range(10)]
FORMULA = "y ~ 0 + " + " + ".join(NAMES)
RADIUS = "0.001"
CHUNK_ROWS = 250_000
COMPARED_ROWS = 600_000


def chunks(rows):
    """Rows (x, y) of multiples of 1/64, which every format holds exactly."""
    generator = np.random.default_rng(0)
    for start in range(0, rows, CHUNK_ROWS):
        X = generator.normal(size=(min(CHUNK_ROWS, rows - start), len(NAMES)))
        y = X @ np.arange(len(NAMES)) + generator.normal(size=len(X))
        yield np.rint(64 * np.column_stack([X, y])) / 64


def write_npy(path, rows):
    header = {"descr": "<f8", "fortran_order": False, "shape": (rows, len(NAMES) + 1)}
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for chunk in chunks(rows):
            chunk.astype("<f8").tofile(file)


def write_with_arrow(path, rows):
    import pyarrow.csv
    import pyarrow.parquet

    writer = pyarrow.csv.CSVWriter if path.suffix == ".csv" else pyarrow.parquet.ParquetWriter
    schema = pyarrow.schema([(name, pyarrow.float64()) for name in [*NAMES, "y"]])
    with writer(path, schema) as file:
        for chunk in chunks(rows):
            file.write_table(pyarrow.table(list(chunk.T), schema=schema))


def of_array(table):
    X, y = (hf.IntervalMatrix.from_midrad(part, RADIUS) for part in (table[:, :-1], table[:, -1]))
    return hf.lstsq(X, y, "fast").coef


def of_map(path):
    return of_array(np.load(path, mmap_mode="r"))


def of_table(data):
    return hf.fit(FORMULA, data, RADIUS, method="fast").coef


def read_chunk(path, start):
    return np.array(np.load(path, mmap_mode="r")[start : start + CHUNK_ROWS])


def of_dask_array(path):
    import dask.array

    rows, width = np.load(path, mmap_mode="r").shape
    parts = [
        dask.array.from_delayed(
            dask.delayed(read_chunk)(path, start), (min(CHUNK_ROWS, rows - start), width), float
        )
        for start in range(0, rows, CHUNK_ROWS)
    ]
    return of_array(dask.array.concatenate(parts))


def of_dask_frame(path):
    import dask.dataframe

    return of_table(dask.dataframe.read_parquet(path, split_row_groups=True))


ROUTES = {
    "npy": (".npy", of_map),
    "dask-array": (".npy", of_dask_array),
    "parquet": (".parquet", of_table),
    "dask-frame": (".parquet", of_dask_frame),
    "csv": (".csv", of_table),
}


@contextmanager
def workers_for(route):
    """Gives a call that finds the peak of each worker."""
    if not route.startswith("dask"):
        yield list
        return
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        yield lambda: list(client.run(peak_resident).values())


def run_route(route, path, inner):
    """The widths, the seconds for the outer and the inner bounds, and each process's peak."""
    with workers_for(route) as worker_peaks:
        bounds, outer, _ = timed(ROUTES[route][1], path)
        seconds = [outer, timed(lambda: bounds.excess).wall] if inner else [outer]
        return bounds.hi - bounds.lo, seconds, [peak_resident(), *worker_peaks()]


def measure(route, rows, folder, inner=False):
    path = Path(folder) / f"{rows}{ROUTES[route][0]}"
    if not path.exists():
        (write_npy if path.suffix == ".npy" else write_with_arrow)(path, rows)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(run_route, route, path, inner).result()


def lines(options, folder):
    compared = min(options.rows, COMPARED_ROWS)
    in_memory = of_array(np.vstack(list(chunks(compared))))
    for route in options.routes:
        widths = measure(route, compared, folder)[0]
        _, seconds, peaks = measure(route, options.rows, folder, options.inner)
        yield (
            route,
            " + ".join(f"{part:.1f} s" for part in seconds),
            ", ".join(f"{peak / 1e6:.0f} MB" for peak in peaks),
            f"{np.max(abs(widths / (in_memory.hi - in_memory.lo) - 1)):.1e}",
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rows", type=int, default=50_000_000)
    parser.add_argument("--routes", nargs="+", choices=ROUTES, default=["npy", "dask-array"])
    parser.add_argument("--inner", action="store_true", help="find the inner bounds too")
    options = parser.parse_args()
    print(blas_in_use(), "\n")
    header = [
        "Route",
        "Time" + " + inner bounds" * options.inner,
        "Peak memory: client, workers (required: under 1 GB each)",
        f"Widths against memory, {min(options.rows, COMPARED_ROWS):,} rows (required: under 1e-6)",
    ]
    with tempfile.TemporaryDirectory() as folder:
        print_table(f"`fast` on {options.rows:,} × {len(NAMES)}", header, lines(options, folder))


if __name__ == "__main__":
    main()
