"""Each limit that the manual states, and one past it. The numbers are the manual's own."""

from audit.limits.making import errors, fit, python, sheet, table, terms, text

SMALL, LINE, ALL = table(30, 2), "y ~ x1", "y ~ ."


def limit(name, most, words, refusal, past=None, **expected):
    """`words` gives the arguments of `hullfit fit` for a size."""
    past = past or most + 1
    return [
        fit(f"{name}: {most:,}", *words(most), **expected),
        fit(f"{name}: {past:,}", *words(past), refusal=refusal),
    ]


def asking(*words):
    """Of a small table. The last word is a function of the size."""
    return lambda size: [SMALL, *words[:-1], words[-1](size)]


def cells(*column):
    """A short table, whose x1 has these cells again and again."""
    return text(lambda: ["y,x1", *(f"{k * k % 7}.5,{column[k % len(column)]}" for k in range(12))])


def long_lines(size):
    rows = (f"{k % 3}.5,{k}.0,".ljust(size, "a") for k in range(5))
    return [text(lambda: ["y,x1,z", *rows]), LINE]


def wide(columns):
    rows = (f"{k % 3}.5" + f",{k}.0" * (columns - 1) for k in range(5))
    return [text(lambda: [f"y,{terms('x{}', columns - 1, ',')}", *rows]), LINE]


def long_numbers(size):
    return [cells(*(f"{k}.".ljust(size, "7") for k in range(5))), "y ~ x1 + log(x1)"]


def long_dates(size):
    return [cells(*(f"2024-03-0{k}" + " " * (size - 15) + "12:30" for k in "123")), "y ~ days(x1)"]


def labels(count):
    return [table(count + 1000, g=count), "y ~ x1 | g", "--error=x1=exact", "--method=fast"]


def ranges(count):
    rows = (f"{k % 7}.5,{k} to {k + 1}" for k in range(count))
    return [text(lambda: ["y,x1", *rows]), LINE, "--error=x1=brackets"]


def packed(mebibytes):
    rows = ["1.5,2.5,".ljust(511, "a"), "3.5,1.5,".ljust(511, "a")] * (1024 * mebibytes - 1)
    return [text(lambda: ["y,x1,z", *rows], ".gz"), LINE]


def categories(count):
    levels = dict.fromkeys(terms("g{}", count).split(" + "), 2)
    return [table(3000, **levels), "y ~ x1 + " + terms("C(g{})", count, ":")]


def absorbed(count):
    return [table(10**5, f=5000, g=3000, h=count), "y ~ x1 | f + g + h"]


def nested(function, depth):
    return f"{function}(" * depth + "x1" + ")" * depth


def summed(nodes):
    """Of 150 or 151 nodes."""
    return nested("exp", 1 + nodes % 2).replace("x1", "+".join(["sqrt(x1)"] * (nodes // 3)))


def difference(names):
    """Of 256 or 257 names, which the difference doubles."""
    return (
        f"y ~ diff(I({'+'.join(['(' + '+'.join(['x1'] * 16) + ')'] * 8 + ['x1'] * (names % 2))}))"
    )


def product(factor, count):
    return " * ".join([factor] * count)


TABLES = [
    *limit("bytes in a line", 1 << 22, long_lines, "4,194,304 bytes", past=1 << 23),
    *limit("columns of a table", 100_000, wide, "100,000"),
    *limit("characters in a number", 2000, long_numbers, "2000 characters"),
    *limit("exponent in a cell", 2000, lambda n: [cells("1.0", "2.0", f"1e-{n}"), LINE], "±2000"),
    *limit("characters in a label", 10_000, lambda n: [cells("a" * n, "b" * n), LINE], "10,000"),
    *limit("bytes in a date", 400, long_dates, "x1"),
    *limit("different labels", 10**6, labels, "1,000,000"),
    *limit("different ranges", 10**5, ranges, "100,000"),
    *limit("rows of a sheet", 1 << 20, lambda n: [sheet(n), LINE], "1,048,576"),
    *limit("mebibytes unpacked", 64, packed, "200 times"),
]

TEXTS = [
    *limit("characters in a formula", 50_000, asking((LINE + " + x1" * 9998).ljust), "50"),
    *limit("characters in a claim", 5000, asking(LINE, "--check", "x1 > 0".rjust), "5000"),
    *limit("nested operations", 100, asking(lambda n: f"y ~ {nested('sin', n)}"), "nested"),
    *limit("nested functions", 12, asking(LINE, "--bound", lambda n: nested("sqrt", n)), "nested"),
    *limit("parts of a function", 150, asking(LINE, "--bound", summed), "150"),
    *limit("names in a difference", 256, asking(difference), "256"),
    *limit("power", 100, asking("y ~ I(x1**{})".format), "100"),
    *limit("digits in a constant", 400, asking(lambda n: f"y ~ I(x1 * {'1.':3<{n}})"), "400"),
    *limit("exponent of a constant", 400, asking("y ~ I(x1 + 1e-{})".format), "400"),
    *limit(
        "hundreds of digits in a fraction",
        19,
        asking(LINE, "--check", lambda n: f"x1 > {product('1e-100', n)}"),
        "2000 digits",
        past=21,
    ),
    *limit(
        "thousands of digits in a factor",
        50,
        asking(lambda n: f"y ~ I({product('(x1/9)**47', n)})"),
        "50000",
    ),
    *limit("parts of a spec", 50, asking(LINE, lambda n: f"--error=x1={terms('{}e-4', n)}"), "50"),
    *limit("significant figures", 100, asking(LINE, "--error=*=sig:{}".format), "100"),
]

MODELS = [
    *limit(
        "columns of a model",
        2000,
        lambda n: [table(2500, n - 1, decimals=7), ALL],
        "2000",
        patience=3,
    ),
    *limit("factors of a term", 12, lambda n: [table(99, n), "y ~ " + terms("x{}", n, ":")], "12"),
    *limit("categories of a term", 8, categories, "too many categories"),
    *limit("levels", 1000, lambda n: [table(20_000, g=n), "y ~ x1 + C(g)"], "1000"),
    *limit("further absorbed levels", 2000, absorbed, "2,000"),
    *limit("rows in a lag", 10**5, lambda n: [table(2 * 10**5), f"y ~ lag(y, {n})"], "100,000"),
    *limit(
        "coefficients of an exact fit",
        200,
        lambda n: [table(1000, n - 1, noise=0), ALL, "--exact-fit"],
        "200",
        stop_at="bounding the exact",
    ),
    *limit("bits of prec", 65_536, lambda n: [table(5), LINE, f"--prec={n}"], "65536", patience=2),
    *limit(
        "thousands of rows of 1,000 entries",
        10_000,
        lambda n: [table(1000, g=998, copies=n), "y ~ x1 + C(g)"],
        "10,000,000,000",
        abandon_at="rank",
    ),
    *limit(
        "rows of 10 entries with prec",
        10**6,
        lambda n: [table(n, 8), ALL, "--prec=100", *errors("0.001", "*")],
        "10,000,000",
        abandon_at="rank",
    ),
    python(
        "digits, exponent and prec of an interval",
        "x = M(['0.' + '7' * 24_999, '1e10000', '1e-10000'], prec=65_536)\n"
        "print(x * x, x.log(), x.exp(), x.sin())",
    ),
]

CASES = TABLES + TEXTS + MODELS
