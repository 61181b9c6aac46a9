"""Ten times the sizes in docs/figures.md, products of limits, and stopping long work."""

from audit.limits.making import command, errors, fit, python, table, terms

ALL, FOUR = "y ~ .", "y ~ x1 + x2 + x3 + x4"
OFFSETS = errors("digits+offset:0.01@g", "y", "x1", "x2", "x3", "x4")
RANDOM = errors("random:digits", "*")
STATISTICS = [f"--bound={each}" for each in ("t(x1)", "p(x2)", "se(x3)", "r2()", "sigma()")]
FIGURES = [f"--possible={f}" for k in range(1, 166) for f in (f"x{k} > 0", f"se(x{k}) < 1")]
ENDLESS = "--method=sharp", "--tol=0", f"--budget={10**12}"
BOX = "X = normal(size=({}, {})); A, b = M.from_midrad(X, 1e-6), M.from_midrad(X.sum(1), 0.1)\n"


def outliers(count, *names):
    return errors(f"digits+outliers:{count},0.5", *names)


def lags(count):
    return "y ~ " + terms("lag(y, {})", count)


def forecasts(name, rows, new, predictors, *words, formula=ALL, levels=None, **expected):
    tables = (table(count, predictors, **levels or {}) for count in (rows, new))
    return fit(name, next(tables), formula, "--predict", next(tables), *words, **expected)


FITS = [
    fit("10⁷ × 10", table(10**5, 9, copies=100), ALL),
    fit("10⁶ × 50", table(10**5, 49, copies=10), ALL),
    fit("10⁶ × 5, a product and a square", table(10**6, 3), "y ~ x1 * x2 + x3 + I(x1**2)"),
    fit("50,000 × 500", table(5000, 499, decimals=5, copies=10), ALL, stop_at="inner"),
    fit("200,000 rows, 1,000 levels", table(200_000, g=1000), "y ~ x1 + C(g)", stop_at="inner"),
    fit("10⁷ rows, 10⁶ absorbed levels", table(2 * 10**6, 2, copies=5, g=10**6), "y ~ x1 + x2 | g"),
    fit("10⁶ × 5, offsets for 10⁴ groups", table(10**6, 4, g=10**4), FOUR, *OFFSETS),
    fit("600 × 16, 30 outliers", table(600, 15), ALL, *outliers(30, "x1", "y"), stop_at="narrow"),
    fit("10⁶ × 5, 10⁴ outliers", table(10**6, 4), ALL, *outliers(10**4, "*"), stop_at="narrow"),
    fit("10⁶ rows, 20 lags", table(10**6), lags(20)),
    fit("10⁷ × 5, random errors", table(10**5, 4, copies=100), ALL, *RANDOM),
    fit("10⁶ × 5, exact fit", table(10**6, 4, noise=0), ALL, "--exact-fit"),
    fit("10⁴ × 20, exact fit", table(10**4, 19, noise=0), ALL, "--exact-fit"),
    fit("10⁶ × 5, no exact fit", table(10**6, 4), ALL, "--exact-fit", refusal="exact"),
    fit("10⁶ × 5, rank refused", table(10**6, 4), ALL, "--error=x1=3", refusal="no enclosure"),
    fit("2,000 × 500, rank refused", table(2000, 499), ALL, "--error=*=1", refusal="no enclosure"),
    fit("10⁶ × 10, Gay's method", table(10**6, 9), ALL, "--method=gay", patience=2),
    fit("10⁴ × 10 with prec", table(10**4, 9), ALL, "--prec=200", stop_at="narrowing|inner"),
]

QUESTIONS = [
    fit("5,000 × 40, statistics", table(5000, 39), ALL, *STATISTICS, stop_at="expressions"),
    fit("10⁶ × 5, t and limits", table(10**6, 4), ALL, "--bound=t(x1)", "--level=0.95"),
    fit("limits of 200 coefficients", table(2000, 199), ALL, "--level=0.95", stop_at="limits"),
    forecasts("limits of 10⁴ forecasts", 500, 10**4, 3, "--level=0.95"),
    fit(
        "10⁴ readings of a quadratic",
        table(1000, noise=0.01),
        *("y ~ x1 + I(x1**2)", "--solve-for=x1", "--invert", table(10**4, noise=0)),
    ),
    forecasts("2·10⁵ forecasts, printed", 13, 2 * 10**5, 2),
    forecasts("10⁵ forecasts from 20,000 rows", 20_000, 10**5, 1),
    forecasts("a claim on 10⁵ forecasts", 500, 10**5, 3, "--check=y > 3", "--json"),
    fit("10⁵ × 10, a margin", table(10**5, 9), ALL, "--check=x1 > 0.9", "--margin"),
    fit("330 printed figures", table(500, 165), ALL, *FIGURES),
    fit("10⁶ × 5, printed figures", table(10**6, 4), ALL, "--possible=x1 = 1.0", *FIGURES[:4]),
    fit("10⁵ × 5, a counterexample", table(10**5, 4), ALL, "--check=x1 > 2", "--counterexample=c"),
    fit("10⁶ × 5, clusters", table(10**6, 4, g=10**5, h=10**4), FOUR, "--std-errors=cluster:g,h"),
    fit("10⁶ × 2, the page", table(10**6), ALL, "--html=page.html"),
    fit("2,000 × 300, the page", table(2000, 299), ALL, "--html=page.html"),
    command("10⁷ × 20, diagnose", "diagnose", table(10**5, 19, copies=100), ALL),
    command("2,500 × 1,000, diagnose", "diagnose", table(2500, 999), ALL),
    command("10⁴ × 10, sharpness", "sharpness", table(10**4, 9), ALL),
]

PRODUCTS = [
    fit("365 lags", table(2000), lags(365)),
    fit("12 lags × 1,000 groups", table(10**5, g=1000), lags(12), *OFFSETS[:1]),
    fit("100 levels × prec", table(1000, g=100), "y ~ x1 + C(g)", "--prec=200"),
    fit("a slope for each of 500 levels", table(20_000, g=500), "y ~ x1 * C(g)"),
    fit("degree 5 × 20 columns", table(5000, 20), "y ~ " + terms("poly(x{}, 5, raw=True)", 20)),
    fit("all pairs of 30 columns", table(2000, 30, decimals=6), f"y ~ ({terms('x{}', 30)})**2"),
    fit("700 columns × random errors", table(2000, 699, decimals=6), ALL, *RANDOM),
    forecasts("error budget: forecasts × random", 20_000, 20_000, 1, *RANDOM, "--error-budget"),
    forecasts(
        "error budget: forecasts × groups",
        *(5000, 5000, 4, *OFFSETS, "--error-budget"),
        formula=FOUR,
        levels={"g": 2500},
    ),
    forecasts("10⁴ forecasts × 300 columns", 1000, 10**4, 299, refusal="fewer rows"),
]

STOPS = [
    fit("time limit: sharp", table(5000, 11), ALL, "--error=*=0.2", *ENDLESS, "--time-limit", "3"),
    fit("time limit: 1,000 levels", table(20_000, g=1000), "y ~ x1 + C(g)", "--time-limit", "1"),
    fit("time limit: offsets", table(10**5, 4, g=1000), FOUR, *OFFSETS, "--time-limit", "3"),
    fit("time limit: prec", table(1000, 9), ALL, "--prec=200", "--time-limit", "1"),
    fit("Ctrl-C: offsets", table(10**5, 4, g=1000), FOUR, *OFFSETS, *ENDLESS, stop_at="narrow"),
    fit(
        "Ctrl-C: exact fit with 100 outliers",
        *(table(300, 2, noise=0), ALL, "--exact-fit", *outliers(100, "y"), *ENDLESS),
        stop_at="bounding the exact",
    ),
]

MATRICES = [
    python("10⁶ forecasts", BOX.format(13, 3) + "hf.lstsq(A, b).enclose(normal(size=(10**6, 3)))"),
    python("10⁷ × 10, lstsq", BOX.format(10**7, 10) + "hf.lstsq(A, b).coef.excess"),
    python("5,000 × 500, VIFs", BOX.format(5000, 500) + "hf.lstsq(A, b, 'fast').vif_bounds()"),
    python("10⁷ intervals", BOX.format(10**7, 1) + "(A * A / (A + 9)).exp().log().sin().sum()"),
    python("2,000 × 2,000, @ and solve", BOX.format(2000, 2000) + "A @ A; hf.solve(M(X), b)"),
    python(
        "130 × 130 at 200 bits, @ and solve",
        "A = M.from_midrad(normal(size=(130, 130)), 1e-9, prec=200); hf.solve(A, (A @ A)[:, 0])",
    ),
]

CASES = FITS + QUESTIONS + PRODUCTS + STOPS + MATRICES
