"""Inputs for the parsers: scraps, sentences of their grammars, damaged ones and extreme ones.

The quick tests draw on the same generators as `python -m audit.fuzz`.
"""

SPEC_PIECES = [
    *"019.e+-% ,:@±`\0٣²",
    *("sig:", "col:", "between:", "exact", "digits", "decimals", "ppm", "signed:", "brackets"),
    *("offset:", "gain:", "outliers:", "random:", "h", "min", "site"),
]
CLAIM_PIECES = [*"aab012.+-*/()[]<>=` e\0≤", "log(x)", "<=", "`a-b`"]
CELL_PIECES = [*"00159.,.eED+-−±[]; '\xa0９٣%", "+/-", "1,234", "NA", "inf"]
FORMULA_PIECES = [
    *"xz0 12.~+-*/:^|()[]{},='\"`%\\\0é²",
    *("**", "I(", "log(", "C(", "Q(", "poly(", "Treatment(", "raw=True", "%in%", "1e9", "x)"),
    *("days(", "t)", "pi", "Sum(", "lag(", "diff(", "| site"),
]
TIME_PIECES = [*"00123-/.:, +TZPHS−\0é", "2024", "Mar", "pm", "days", "UTC", " + PT"]
TABLE_PIECES = [
    *(bytes([byte]) for byte in b',,;;\t  \n\n\r""#.-e0159[]{}|\0\xff\xa0\xb1'),
    *(word.encode() for word in ("±", "NA", "1e999", "1,234", "9" * 30, "sep=;\n", "\ufeff")),
    *(word.encode() for word in ("```", "\xa0", "Total", "\u0301\u0316")),
]
READ_OPTIONS = [{}] * 8 + [
    {"header_row": 0},
    {"header_row": 2},
    {"delimiter": "space"},
    {"decimal": ","},
    {"encoding": "shift_jis"},
    {"skip_footer": 1},
    {"comment": "#"},
    {"missing_values": "4,x"},
]

_EXPONENTS = [0, 1, 5, 22, 23, 150, 300, 307, 308, 309, 324, 400, 401, 999, 2000, 2001, 10**20]
_FUNCTIONS = ["I", "abs", "exp", "log", "np.log10", "log1p", "log2", "sqrt", "square", "sin", "cos"]
_POWERS = ["2", "3", "-1", "0", "0.5", "(1/3)", "-2.5", "100", "-100", "1e-400", "z"]


def scraps(rng, pieces, most):
    return "".join(rng.choices(pieces, k=rng.randint(1, most)))


def spec_scraps(rng):
    return scraps(rng, SPEC_PIECES, 6)


def claim_scraps(rng):
    return ">".join(scraps(rng, CLAIM_PIECES, 3) for _ in range(2))


def cell_scraps(rng):
    return scraps(rng, CELL_PIECES, 8)


def time_scraps(rng):
    return scraps(rng, TIME_PIECES, 10)


def formula_scraps(rng):
    body = scraps(rng, FORMULA_PIECES, 7)
    frame = rng.choice(["{}", "y ~ {}", "y ~ I({})", "y ~ C({})", "y ~ poly(x, {})"])
    return frame.format(body)


def mutated(rng, whole, pieces):
    """Text or bytes with a few stretches replaced by `pieces`, or cut out."""
    for _ in range(rng.choice([1, 1, 2, 4, 30])):
        at = rng.randint(0, len(whole))
        end = at + rng.choice([0, 1, 1, 5])
        whole = whole[:at] + rng.choice([whole[:0], *pieces]) + whole[end:]
    return whole


def stretched(rng, whole, pieces, longest):
    """One stretch repeated many times, which makes a backtracking pattern or a rescan slow."""
    at = rng.randint(0, len(whole))
    unit = rng.choice([whole[at : at + rng.choice([1, 2, 4, 12])], rng.choice(pieces)])
    count = rng.choice([longest // 1000, longest // 30, longest]) // max(len(unit), 1)
    return whole[:at] + unit * count + rng.choice([whole[:0], *pieces]) + whole[at:]


def damaged_file(rng, files):
    content = rng.choice(files)
    return mutated(rng, content.encode() if isinstance(content, str) else content, TABLE_PIECES)


def number(rng):
    if rng.random() < 0.6:
        return rng.choice(["0", "1", "2", "0.5", ".01", "3.", "1e-3"])
    digits = "".join(rng.choices("0123456789", k=rng.choice([1, 2, 17, 20, 40, 390])))
    at = rng.randint(0, len(digits))
    power = f"e{rng.choice('+-')}{rng.choice(_EXPONENTS)}"
    return f"{digits[:at]}.{digits[at:]}{rng.choice(['', power, power])}"


def spec(rng):
    return "+".join(_spec_part(rng) for _ in range(rng.choice([1, 1, 2, 3])))


def _spec_part(rng):
    a, b = number(rng), number(rng)
    low, high = rng.choices(["x", "z", "`z`", "y", "site", "other"], k=2)
    words = ["exact", "digits", f"sig:{rng.randint(0, 101)}", f"col:{low}", f"between:{low},{high}"]
    words += ["decimals", f"{a}ppm", f"signed:-{a},{b}", f"signed:-{a}%,{b}{rng.choice(['', '%'])}"]
    words += ["brackets", f"brackets:{rng.choice(['', a, '-' + a])},{rng.choice(['', b])}"]
    size, group = rng.choice([a, f"{a}%", "digits", f"col:{low}"]), rng.choice(["", "", f"@{high}"])
    words += [f"offset:{a}{group}", f"gain:{a}%{group}", f"{rng.choice(['offset', 'gain'])}:{size}"]
    words += [f"outliers:{rng.choice([0, 1, 2, 3, 10**6, b])},{size}", f"random:{size}"]
    words += [f"{a} {rng.choice(['ns', 's', 'min', 'h', 'days', 'years'])}", f"signed:0,{a}h"]
    words += [f"gain:{a}ppm{group}", f"random:sig:{rng.randint(0, 9)}", f"outliers:1,sig:{a}"]
    return rng.choice([a, f"±{a}", f"{a}%", f"{a}% + {b}", *words])


def cell(rng):
    a, b = (rng.choice(["", "", "-", "−"]) + number(rng) for _ in range(2))
    text = rng.choice([a, f"[{a}; {b}]", f"[{a}, {b}]", f"{a}±{b}", f"{a} +/- {b}", "1 234.5"])
    return text.replace(".", ",") if rng.random() < 0.1 else text


def time(rng):
    a, b, c = (f"{rng.choice([0, 1, 2, 12, 13, 24, 29, 31, 59, 60, 99]):02}" for _ in range(3))
    year, amount = rng.choice(["2024", "0000", "0001", "9999", c]), number(rng).partition("e")[0]
    date = rng.choice([f"{year}-{a}-{b}", f"{a}/{b}/{year}", f"{a} Mar {year}", f"{year}{a}{b}"])
    clock = rng.choice([f"{a}:{b}", f"{a}:{b}:{c}", f"{a}:{b}:0{amount}", f"{a}:{c} pm"])
    stamp = f"{date} {clock}{rng.choice(['', '', 'Z', f'-{b}:{c}', ' CET'])}"
    durations = [clock, f"{amount} h", f"-P{a}DT{amount}S", f"{amount} days {clock}"]
    return rng.choice([date, date, stamp, stamp, f"{date} + PT{amount}S", *durations])


def arithmetic(rng, depth):
    if not depth:
        origin = rng.choice(["", "", f", '{time(rng)}'"])
        elapsed = f"{rng.choice(['days', 'years', 'seconds'])}(t{origin})"
        return rng.choice(["x", "x", "z", "`y`", 'Q("z")', "pi", elapsed, number(rng)])
    inner = arithmetic(rng, depth - 1)
    call, power = f"{rng.choice(_FUNCTIONS)}({inner})", f"({inner})**{rng.choice(_POWERS)}"
    joined = f"({inner}) {rng.choice('+-*/')} {arithmetic(rng, depth // 4)}"
    return rng.choice([call, power, joined] * 2 + [_earlier(rng, inner)])


def _earlier(rng, inner):
    rows = rng.choice(["", "", ", 2", ", 100000", f", {number(rng)}"])
    return f"{rng.choice(['lag', 'diff'])}({inner}{rows})"


def weights(rng):
    return rng.choice(["{}", "1 / x + {}", "({})**2"]).format(
        arithmetic(rng, rng.choice([0, 0, 1, 2, 30]))
    )


def weights_scraps(rng):
    return scraps(rng, FORMULA_PIECES, 4)


def formula(rng):
    def terms(depth):
        if depth:
            joined = f"({terms(depth - 1)}){rng.choice([*'+++-:*/', '%in%'])}{terms(depth // 3)}"
            return joined if rng.random() < 0.9 else f"({joined})**{rng.choice([2, 3, 99])}"
        inner = arithmetic(rng, rng.choice([0, 1, 1, 2, 4, 30]))
        level = rng.choice(["'b'", number(rng)])
        poly = f"poly({inner}, {rng.choice([1, 3, 100])}, raw=True)"
        categories = [
            "site",
            "C(z)",
            f"C(site, {rng.choice(['Treatment', 'Sum'])}({level}))",
            "C(z, Helmert)",
            _earlier(rng, rng.choice(["site", "C(z)", "y", poly])),
        ]
        return rng.choice(["x", "z", ".", *[f"I({inner})"] * 4, f"{{{inner}}}", poly, *categories])

    response = rng.choice(["y", "y", f"I({arithmetic(rng, 2)})"])
    absorbed = ["site", "z", "t", "x", "site:z", "site^t", "C(site)", "site + z", "lag(site)", "1"]
    ending = rng.choice(["", "", " - 1", f" | {rng.choice(absorbed)}"])
    return f"{response} ~ {terms(rng.choice([0, 0, 1, 2, 5]))}{ending}"


def any_text(rng, sentence, scrap, pieces, longest):
    """One input of any of the four kinds."""
    draw = rng.random()
    if draw < 0.15:
        return scrap(rng)
    if draw < 0.6:
        return sentence(rng)
    if draw < 0.88:
        return mutated(rng, sentence(rng), pieces)
    return stretched(rng, sentence(rng), pieces, longest)


def any_file(rng, files):
    content = damaged_file(rng, files)
    if rng.random() < 0.1:
        content = stretched(rng, content, TABLE_PIECES, 200_000)
    return content, rng.choice(READ_OPTIONS)
