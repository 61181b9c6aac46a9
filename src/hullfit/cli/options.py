"""The options of the command line, and their help. Nothing heavy is imported here."""

from __future__ import annotations

import argparse
import os
from typing import Any, NoReturn

from hullfit.cli.console import as_typed, note, show
from hullfit.display.wording import quote
from hullfit.errors import InputError

_SPECS = """\
error specs (COL may be * to set the default):
  0.5  2%  50ppm     absolute or relative
  digits             half of the finest digit printed in the column (default)
  decimals           the same, but a column of whole numbers is exact
  sig:3              rounded to three significant figures
  exact              no error
  signed:-0.1,0.3    from 0.1 below the value to 0.3 above it
  col:NAME           the radius is in another column
  between:LO,HI      the variable lies between two columns
  brackets:LO,HI     cells such as 10-20, <0.05 or 60+; LO and HI close open ends
  offset:0.005       one unknown amount, the same in every row
  gain:0.05%         one unknown factor, the same in every row
  offset:0.01@batch  one for each level of the column batch; likewise for gain
  outliers:3,5       at most 3 rows are off, each by up to 5
  random:0.5         independent noise of mean zero; see --probability
  gain:1%+digits     parts add up; digits applies only where it is written
"""
_EXAMPLE = """\
example:
  hullfit fit data.csv "y ~ x1 + log(x2)" --error x1=0.5 --check "x1 > 0"

exit codes:
  0 done, 1 a claim was not proved, probable or possible, 2 bad input, 3 no enclosure
"""
_INSTEAD_OF_REPEATING = {
    "predict": "Write one row as x=0.5,z=3, or put several rows in a file.",
    "invert": "Write one reading as y=0.5,z=3, or put several readings in a file.",
    "std_errors": "Keep one. To cluster in two ways, write cluster:COL,COL.",
}


def command_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="hullfit",
        description="Proved bounds for least squares on data known only within intervals.",
        epilog=_EXAMPLE,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    fit = _command(commands, "fit", "prove a range for each coefficient and forecast")
    _add_coefficients(fit)
    _add_questions(fit)
    _add_method(fit)
    diagnose = _command(commands, "diagnose", "find collinearity, and what the errors do to it")
    for command in (fit, diagnose):
        command.add_argument("--html", metavar="FILE", help="also save a page with plots")
        _add_reading(command)
    sharpness = _command(commands, "sharpness", "compare the methods as the errors are scaled")
    _add_sweep(sharpness)
    _add_reading(sharpness)
    return parser


def _command(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    command: argparse.ArgumentParser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary.capitalize()}.",
        usage="%(prog)s DATA FORMULA [options]",
        epilog=f"{_SPECS}\n{_EXAMPLE}" if name == "fit" else _SPECS,
    )
    add = command.add_argument
    add("data", metavar="DATA", help="a CSV, TSV, text, xlsx or Parquet file; - for standard input")
    add("formula", metavar="FORMULA", help='such as "y ~ x1 + log(x2) + C(site)"')
    add("--error", action="append", metavar="COL=SPEC", help="the error of a column; repeatable")
    add("--weights", metavar="EXPR", help='exact weights: a column, or such as "1/x**2"')
    add("--drop-missing", action="store_true", help="leave out rows with missing values")
    add("--json", action="store_true", help="print JSON")
    return command


def _add_coefficients(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("the table of coefficients").add_argument
    add("--only", action="append", metavar="A,B", help="bound and show just these; all are fitted")
    add(
        "--std-errors",
        action=_Once,
        default="ordinary",
        metavar="KIND",
        help="ordinary (the default), robust, cluster:COL or cluster:COL,COL; none is proved",
    )


def _add_questions(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("forecasts and claims").add_argument
    add(
        "--predict",
        action=_Once,
        nargs="?",
        const={},
        metavar="NEW",
        help="a table of rows to forecast; alone, the next step of a formula with lags",
    )
    add(
        "--invert",
        action=_Once,
        metavar="NEW",
        help="readings of the response, as a table or as y=0.5,z=3",
    )
    add(
        "--solve-for",
        action=_Once,
        metavar="COL",
        help="the predictor to find for each of those readings",
    )
    add(
        "--near",
        action=_Once,
        metavar="VALUE",
        help="for a curve that turns, a value of COL on the branch meant",
    )
    add(
        "--predict-error",
        action="append",
        metavar="COL=SPEC",
        help="the error of a column in new rows or readings (default: as fitted)",
    )
    add(
        "--bound",
        action="append",
        default=[],
        metavar="EXPR",
        help='such as "x1 / x2", "exp(x1)" or "t(x1)"; repeatable',
    )
    add(
        "--level",
        action=_Once,
        type=float,
        help="also give confidence limits at this level, such as 0.95",
    )
    add(
        "--possible",
        action="append",
        default=[],
        metavar="FIGURE",
        help='such as "x1 = 1.47": could one table give them all? repeatable',
    )
    add("--example", metavar="FILE", help="save data that give those figures, as CSV")
    add(
        "--check",
        action="append",
        default=[],
        metavar="CLAIM",
        help='such as "x1 - x2 <= 1.5", or with --predict "y > 100"; repeatable',
    )
    add("--margin", action="store_true", help="find how large, or how many, errors break a claim")
    add("--counterexample", metavar="FILE", help="save data that refute a claim or show a refusal")
    add("--error-budget", action="store_true", help="show each error's share of each width")


def _add_method(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("method").add_argument
    add(
        "--method",
        choices=["auto", "fast", "sharp", "gay", "normal"],
        default="auto",
        metavar="M",
        help="auto (the default), fast, sharp, gay or normal",
    )
    add("--tol", type=float, default=1e-3, metavar="T", help="the excess to aim for (0.001)")
    add(
        "--exact-fit",
        action="store_true",
        help="count only the tables that the model fits without residual",
    )
    add(
        "--probability",
        action=_Once,
        type=float,
        default=0.99,
        metavar="P",
        help="with random errors, that with which each range holds (0.99)",
    )
    add("--prec", type=int, metavar="BITS", help="work with this many bits instead of float64")
    add("--budget", type=int, metavar="N", help="the most work for narrowing; 1000000 is about 1 s")
    add(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="stop narrowing this long after the start",
    )


def _add_sweep(command: argparse.ArgumentParser) -> None:
    command.add_argument("--csv", metavar="FILE", help="also save every figure, as CSV")
    add = command.add_argument_group("sweep").add_argument
    add("--scales", metavar="A,B", help="multiples of the errors (1/8,1/4,1/2,1,2,4)")
    add("--methods", metavar="A,B", help="sharp, or any of the default: normal,gay,fast,auto")
    add("--trials", type=int, metavar="N", help="simulated fits for the bias; 0 leaves it out")
    add("--seed", type=int, default=0, metavar="N", help="the seed of that simulation (0)")
    add("--tol", type=float, default=1e-3, metavar="T", help="the excess to aim for (0.001)")
    add("--prec", type=int, metavar="BITS", help="work with this many bits instead of float64")
    add("--budget", type=int, metavar="N", help="the most work for narrowing at each scale")


def _add_reading(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("reading files (detected unless given)").add_argument
    add("--encoding", metavar="NAME", help="such as cp1252")
    add("--delimiter", metavar="CHAR", help="one character, tab or space")
    add("--decimal", metavar="CHAR", help="the decimal mark: . or ,")
    add("--thousands", metavar="CHAR", help="the mark that groups digits, space or none")
    add("--header-row", type=int, metavar="N", help="the line with the names; 0 if there is none")
    add("--sheet", metavar="NAME", help="a workbook's sheet, by name or number")
    add("--skip-footer", type=int, metavar="N", help="lines at the end to leave out")
    add("--comment", metavar="TEXT", help="what starts a comment line, or none")
    add("--missing-values", metavar="A,B", help="the texts that mark a missing value")
    add("--date-order", metavar="ORDER", help="of dates like 01/03/24: dmy, mdy or ymd")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        layout = argparse.RawDescriptionHelpFormatter
        super().__init__(formatter_class=layout, allow_abbrev=False, **settings)
        self.register("action", None, _Last)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}\nSee `{self.prog} --help`.")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        show(f"hullfit {version('hullfit')}")
        parser.exit()


class _Last(argparse.Action):
    """An option with one value. Scripts may rely on a later one replacing an earlier one."""

    _earlier: Any = None

    def __call__(self, _: Any, namespace: Any, value: Any, option: str | None = None) -> None:
        if self._earlier not in (None, value):
            if not self._may_replace(value):
                remedy = _INSTEAD_OF_REPEATING.get(self.dest, "Keep one.")
                raise InputError(f"{option} is given twice. {remedy}")
            last = quote(as_typed(str(value)))
            note(f"{option} is given twice, and only the last, {last}, is used")
        self._earlier = value
        setattr(namespace, self.dest, value)

    def _may_replace(self, value: Any) -> bool:
        return True


class _Once(_Last):
    """An option for which the last of several values would answer only part of a question."""

    def _may_replace(self, value: Any) -> bool:
        return self.dest == "predict" and _is_file(self._earlier) and _is_file(value)


def _is_file(new: object) -> bool:
    return isinstance(new, str) and ("=" not in new or os.path.lexists(new))
