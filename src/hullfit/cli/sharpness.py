"""The `sharpness` command."""

from __future__ import annotations

from argparse import Namespace

from hullfit.cli.console import Exit, note, show
from hullfit.lab.plan import SweepPlan
from hullfit.lab.sharpness import levels_of, run
from hullfit.lab.sheets import sharpness_json, sharpness_sections
from hullfit.regression.regression import Regression
from hullfit.report import files
from hullfit.report.summary import opening


def run_sweep(arguments: Namespace, regression: Regression) -> Exit:
    scales, methods = _listed(arguments.scales), _listed(arguments.methods)
    settings = arguments.trials, arguments.seed, arguments.tol, arguments.budget
    plan = SweepPlan.checked(regression, scales, methods, *settings)
    if arguments.csv is not None:
        files.check_destination(arguments.csv, plan.inputs)
    result = run(plan, keep_finished=True)
    levels = levels_of(result)
    if arguments.json:
        show(sharpness_json(regression, plan, levels))
    else:
        show([*opening(regression), *sharpness_sections(levels)])
    if arguments.csv is not None:
        result.to_csv(arguments.csv)
    if len(levels) < len(plan.scales):
        note(f"interrupted after {len(levels)} of {len(plan.scales)} scales")
        return Exit.INTERRUPTED
    return Exit.DONE


def _listed(text: str | None) -> list[str] | None:
    return None if text is None else text.replace(",", " ").split()
