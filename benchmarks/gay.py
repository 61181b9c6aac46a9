"""Gay's Tables 3 and 4 and Figures 5 to 16 beside his printed values, and the NIST check.

Run it from the repository root: python -m benchmarks.gay
The tables are printed as Markdown, with his figures in brackets. The exit status is 1 if an
enclosure misses an exact or attained value.
"""

import argparse
import sys
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import hullfit as hf
from benchmarks.measuring import print_table
from hullfit.methods.settings import METHODS
from tests import gay_problems, nist, rational
from tests.data import ROOT, SHARED
from tests.exact_ends import exact_ends, holds

TABLE_3 = gay_problems.TABLE_3
TABLE_4 = [  # The estimate, the radius, and the radius as a percentage of the estimate.
    (-3.48226e6, 5.432e4, 1.6),
    (1.50619, 1.671, 110.9),
    (-0.0358192, 0.004688, 13.1),
    (-2.02023, 0.06117, 3.0),
    (-1.03323, 0.019, 1.8),
    (-0.0511041, 0.03132, 61.3),
    (1829.15, 26.32, 1.4),
]
UNCERTAIN_YEARS = {"rho_q": 7.137, "rho_s": 7.32}
NAMES = gay_problems.NAMES if SHARED.exists() else ("line", "longley")
SWEPT_RHO_Q = np.geomspace(0.002, 0.8, 14)  # Below 0.001 the iteration for D stops early.
SWEEP_BUDGET = 100_000  # Gay's excess is so large that roughly placed inner bounds measure it.


def sweep(name, **options):
    X, y = gay_problems.problem(name)
    return hf.sharpness(X, y, names=[f"b{j + 1}" for j in range(X.shape[1])], **options)


@cache
def nominal(name):
    return sweep(name, scales=[1], methods=["gay", "fast"], trials=0)


@cache
def swept(name):
    """Gay's method from tiny errors up to those at which it stops."""
    if name == "longley_years":
        return sweep(name, scales=np.geomspace(0.001, 1, 14), methods="gay", budget=0)
    rho_q = nominal(name).to_frame().rho_q[0]
    scales = [1, *(f"{scale:.3g}" for scale in SWEPT_RHO_Q / rho_q)]
    return sweep(name, scales=scales, methods="gay", budget=SWEEP_BUDGET)


def table_3():
    for name in NAMES:
        gay, fast = nominal(name).to_frame(worst=True).itertuples()
        printed = TABLE_3[name]
        indices = (
            f"{getattr(gay, i):.3f} ({getattr(printed, i):.3f})" for i in printed._fields[:3]
        )
        excess = f"{100 * gay.excess:.1f} ({100 * printed.excess:.1f})"
        yield name, *indices, excess, f"{100 * fast.excess:.1f}"
    years = swept("longley_years").to_frame().iloc[-1]
    indices = (f"{years[index]:.3f} ({printed})" for index, printed in UNCERTAIN_YEARS.items())
    yield "longley, years ± 0.5", f"{years.rho_n:.0f}", *indices, years.status, ""


def table_4():
    X, y = gay_problems.problem("longley")
    gay, fast, sharp = (hf.lstsq(X, y, method).coef for method in ("gay", "fast", "sharp"))
    b = gay.estimate
    radii = np.transpose([np.maximum(c.hi - b, b - c.lo) for c in (gay, fast, sharp)])
    for i, (estimate, printed, share) in enumerate(TABLE_4):
        radius, *others = radii[i]
        yield (
            i + 1,
            f"{b[i]:.6g} ({estimate:.6g})",
            f"{radius:.4g} ({printed:.4g})",
            f"{100 * radius / abs(b[i]):.1f} ({share})",
            *(f"{other:.4g}" for other in others),
        )


def nist_cell(X, y, exact, method, prec):
    """In float64 just the verdict; otherwise the greatest width relative to its coefficient."""
    try:
        bounds = hf.lstsq(*(hf.IntervalMatrix(part, prec=prec) for part in (X, y)), method).coef
    except hf.NoEnclosureError:
        return "refused"
    if not holds(bounds.interval, exact):
        return "MISSED"
    lo, hi = exact_ends(bounds.interval)
    return "contained" if prec is None else f"{float(max((hi - lo) / abs(exact))):.1e}"


def nist_table(prec):
    for name in nist.NAMES:
        X, y, *_ = nist.load(name)
        exact = rational.lstsq(X, y)
        yield name, *(nist_cell(X, y, exact, method, prec) for method in METHODS)


def panels(names, title):
    columns = min(len(names), 4)
    rows = -(-len(names) // columns)
    figure, axes = plt.subplots(
        rows, columns, figsize=(4 * columns, 3.9 * rows), layout="constrained", squeeze=False
    )
    figure.suptitle(title)
    for ax in axes.flat[len(names) :]:
        ax.remove()
    return figure, zip(names, axes.flat, strict=False)


def index_figure():
    figure, ax = plt.subplots(layout="constrained")
    for name in NAMES:
        frame, printed = swept(name).to_frame(worst=True), TABLE_3[name]
        [line] = ax.semilogx(frame.rho_q, frame.rho_s / frame.rho_q, label=name)
        ax.plot(printed.rho_q, printed.rho_s / printed.rho_q, "*", color=line.get_color(), ms=10)
    ax.set(xlabel="ρ_Q", ylabel="ρ_S / ρ_Q", title="Figure 5; stars: Gay's Table 3")
    figure.legend(loc="outside right center")
    return figure


def excess_figure():
    figure, axes = panels(NAMES, "Figures 6 and 7: (22). Stars: the worst, from Gay's Table 3")
    for name, ax in axes:
        swept(name).plot("excess_over_rho_q", method="gay", ax=ax).set_title(name, loc="left")
        printed = TABLE_3[name]
        ax.plot(printed.rho_q, printed.excess / printed.rho_q, "k*", ms=10)
    return figure


def bias_figure():
    figure, axes = panels([*NAMES, "longley_years"], "Figures 8 to 16: the relative bias (24)")
    for name, ax in axes:
        swept(name).plot("bias", against="rho_s", ax=ax).set_title(name, loc="left")
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--output", type=Path, default=ROOT / "build" / "figures", help="the folder for the figures"
    )
    output = parser.parse_args().output
    if not SHARED.exists():
        print(f"{SHARED} is absent, so its problems and NIST's are left out.", file=sys.stderr)

    header = ["Problem", "ρ_N", "ρ_Q", "ρ_S", "Excess of `gay`, %", "Excess of `fast`, %"]
    print_table("Table 3: the nominal errors", header, table_3())
    header = ["i", "Estimate", "Radius by `gay`", "In %", "By `fast`", "By `sharp`"]
    print_table("Table 4: Longley", header, table_4())
    titles = {200: "NIST at 200 bits: the worst relative width", None: "NIST in float64"}
    is_sound = not any(study(name).misses for study in (nominal, swept) for name in NAMES)
    for prec, title in titles.items() if SHARED.exists() else ():
        rows = list(nist_table(prec))
        print_table(title, ["Set", *(f"`{method}`" for method in METHODS)], rows)
        is_sound &= not any("MISSED" in row for row in rows)

    output.mkdir(parents=True, exist_ok=True)
    for draw in (index_figure, excess_figure, bias_figure):
        path = output / f"gay_{draw.__name__.removesuffix('_figure')}.png"
        draw().savefig(path, dpi=110)
        print(f"Saved {path}", file=sys.stderr)
    return int(not is_sound)


if __name__ == "__main__":
    sys.exit(main())
