"""The units of time, in seconds. No day has a leap second, and a month has no fixed length."""

from fractions import Fraction

DAY = 86_400
YEAR = DAY * 1461 // 4
UNITS = {"seconds": 1, "days": DAY, "years": YEAR}
"""Those that a formula can count in."""
UNIT_NAMES = {size: name for name, size in UNITS.items()}

_SPELLINGS: dict[Fraction | int, str] = {
    YEAR: "yr year years",
    7 * DAY: "w wk week weeks",
    DAY: "d day days",
    3600: "h hr hrs hour hours",
    60: "min mins minute minutes",
    1: "s sec secs second seconds",
    Fraction(1, 10**3): "ms millisecond milliseconds",
    Fraction(1, 10**6): "us µs μs microsecond microseconds",
    Fraction(1, 10**9): "ns nanosecond nanoseconds",
}
SECONDS_IN = {word: Fraction(size) for size, words in _SPELLINGS.items() for word in words.split()}
