import random
import re

import pytest
from formulaic.errors import FormulaicError
from formulaic.parser import DefaultOperatorResolver
from formulaic.parser.algos import tokenize, tokens_to_ast

from hullfit import InputError
from hullfit.language.formulas.grammar import syntax_tree

LEAVES = ["a", "b.c", "é_1", "2x", "0", "1", "2.5", ".", "`a b`", "`(`", "`+`", "'t'", "{a + b}"]
LEAVES += ["log(a)", "I(a[1])", "f(`)`)(b)", 'C(a, T("b"))', "in", "`a\\`b`", '"s"t']
OPERATORS = ["+", "-", "*", "/", ":", "**", "^", "%in%", "+ -", "- -", "|", "~"]
SCRAPS = [*"()[]{}`%'\"\\ \n\xa0\x1c+-*~|=,1a", "()", "[]", "``", "{}", "%%", "%+%", "%in\n%", "٣"]


def formulaic_tree(text):
    """Runs of operators are split first, since formulaic would join the two in "y ~ -1"."""

    def separated():
        for token in tokenize(text):
            if token.kind is token.Kind.OPERATOR and token.token != "in":
                for run in re.findall(r"\*\*|[+-]+|.", token.token):
                    symbol = "+-"[run.count("-") % 2] if run[0] in "+-" else run
                    yield token.copy_with_attrs(token=symbol)
            else:
                yield token

    def plain(node):
        if hasattr(node, "operator"):
            if not node.args:
                raise FormulaicError("%.% is an operator without operands, which no fit ever took")
            return "operator", node.operator.symbol, tuple(map(plain, node.args))
        return node.kind.value.replace("python", "code"), node.token, ()

    try:
        tree = tokens_to_ast(separated(), DefaultOperatorResolver())
        return None if tree is None else plain(tree)
    except (FormulaicError, AttributeError):  # It trips over crossed brackets, as in "(x]".
        return None


def our_tree(text):
    try:
        return syntax_tree(text)
    except InputError:
        return None


def pieces(generator, depth):
    if depth == 0 or generator.random() < 0.25:
        return [generator.choice(LEAVES)]
    left, right = pieces(generator, depth - 1), pieces(generator, depth - 1)
    joined = [*["-"] * (generator.random() < 0.1), *left, generator.choice(OPERATORS), *right]
    opening, closing = generator.choice(["()", "[]", *[("", "")] * 5])
    return [opening, *joined, closing]


def damaged_formula(generator):
    parts = ["y", "~"] * generator.randrange(2) + pieces(generator, generator.randrange(4))
    for _ in range(generator.randrange(4)):
        place = generator.randrange(len(parts) + 1)
        parts[place : place + generator.randrange(2)] = [generator.choice(SCRAPS)]
    return "".join(part + generator.choice(["", " "]) for part in parts)


def test_the_trees_and_the_refusals_are_those_of_formulaic():
    generator, accepted = random.Random(1), 0
    for _ in range(4000):
        text = damaged_formula(generator)
        tree = our_tree(text)
        assert tree == formulaic_tree(text), text
        accepted += tree is not None
    assert 1000 < accepted < 3000


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y ~ hold time", "missing between 'hold' and 'time'.*backticks"),
        ("y ~ a +", r"missing after '\+'"),
        ("y ~ (a:) + b", "missing after ':'"),
        ("y ~ * a", r"missing before '\*'"),
        ("y ~ a * -b", "missing before '-'"),
        ("y = a", "'=' is not an operator"),
        ("y ~ a + (1 | site)", r"\| is out of place"),
        ("y ~ a ~ b", "~ is out of place"),
        ("y ~ (a]", "brackets do not match"),
        ("y ~ (a", "brackets do not match"),
        ("y ~ log(a", r"closing \) is missing"),
        ("y ~ `a", "closing ` is missing"),
    ],
)
def test_a_refusal_names_the_place(text, message):
    with pytest.raises(InputError, match=message):
        syntax_tree(text)
