"""A fit or a page leaves the settings of the process as it found them, in threads too."""

import decimal
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib as mpl
import mpmath
import numpy as np
import pytest
import scipy.linalg  # noqa: F401  Its own BLAS must not appear between two readings.
from threadpoolctl import threadpool_info, threadpool_limits

import hullfit as hf
from hullfit.process import ignoring_warnings
from hullfit.report.svg import picture
from tests import boxes
from tests.data import EXAMPLES

CEMENT = EXAMPLES / "cement.csv"
PATIENCE = 60


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def settings():
    return {
        "matplotlib": {key: mpl.rcParams[key] for key in mpl.rcParams if key != "backend"},
        "warnings": list(warnings.filters),
        "numpy": (np.geterr(), np.getbufsize(), np.get_printoptions()),
        "decimal": repr(decimal.getcontext()),
        "mpmath": (mpmath.mp.prec, mpmath.iv.prec),
        "blas": blas_threads(),
    }


def test_pages_in_two_threads_are_as_alone(tmp_path):
    def page(name):
        model = hf.fit(f"y ~ 0 + {name}", CEMENT, method="fast")
        model.to_html(path := tmp_path / f"{name}.html")
        return path.read_text(encoding="utf-8")

    alone = [page("x1"), page("x2")]
    with mpl.rc_context({"font.size": 23, "svg.fonttype": "path", "axes.facecolor": "red"}):
        before = settings()
        with ThreadPoolExecutor(2) as pool:
            assert list(pool.map(page, ["x1", "x2"])) == alone
        assert settings() == before


def test_what_the_user_sets_during_a_picture_stays():
    def change(_):
        mpl.rcParams["lines.linewidth"] = 7
        warnings.filterwarnings("error", "mine")

    with mpl.rc_context(), warnings.catch_warnings():
        filters = list(warnings.filters)
        picture(change, "title")
        assert mpl.rcParams["lines.linewidth"] == 7
        assert (warnings.filters[0][1].pattern, warnings.filters[1:]) == ("mine", filters)


def test_filters_may_end_in_any_order():
    before = list(warnings.filters)
    for other in (ignoring_warnings("b"), warnings.catch_warnings()):
        with ignoring_warnings("a"):
            other.__enter__()
        other.__exit__(None, None, None)
        assert warnings.filters == before


def test_unusual_settings_change_no_result_and_stay(monkeypatch):
    def results():
        model = hf.fit("y ~ x1 + log(x2)", CEMENT, {"x1": "2%", "y": 0.3}, method="fast", prec=70)
        check, d = model.check("x1 > 1.6"), hf.fit("y ~ x1", CEMENT).diagnose()
        with pytest.raises(hf.InputError, match="not a number"):
            hf.IntervalMatrix("one")
        return model.summary(), repr(check), repr(d), repr(hf.IntervalMatrix("0.1").exp())

    usual = results()
    for context in (mpmath.mp, mpmath.iv):
        monkeypatch.setattr(context, "prec", 7)
    with decimal.localcontext(prec=2, traps=[], flags=[]), np.errstate(all="raise"):
        np.setbufsize(4096)
        before = settings()
        assert results() == usual
        assert settings() == before


@pytest.mark.parametrize("fit_is_main", [False, True])
def test_the_users_limit_on_blas_holds_beside_a_fit(fit_is_main):
    fitting, limited, fitted = (threading.Event() for _ in range(3))
    before, seen = blas_threads(), []
    if before == {1}:
        pytest.skip("BLAS has only one thread")

    def pause(*_):
        fitting.set()
        assert limited.wait(PATIENCE)

    def fit():
        hf.lstsq(*boxes.random_box(0, 8, 2, 0.2), progress=pause).enclose([1, 0])
        fitted.set()

    def user():
        assert fitting.wait(PATIENCE)
        with threadpool_limits(1):
            limited.set()
            assert fitted.wait(PATIENCE)
            seen.append(blas_threads())

    thread = threading.Thread(target=user if fit_is_main else fit)
    thread.start()
    (fit if fit_is_main else user)()
    thread.join()
    assert (seen, blas_threads()) == ([{1}], before)


def test_a_confidence_level_is_printed_whole_in_any_decimal_context(tmp_path):
    with decimal.localcontext(prec=2, traps=[]):
        hf.fit("y ~ x1", CEMENT, method="fast").to_html(tmp_path / "page.html", level=0.975)
    assert "97.5%" in (tmp_path / "page.html").read_text(encoding="utf-8")
