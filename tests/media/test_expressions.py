import math

import numpy as np
import pytest

from metaid_fem import InputError, Separable
from metaid_fem.io.cases.coefficients import Frame, coefficient_of
from metaid_fem.io.cases.parser import FormulaParser
from metaid_fem.media.coefficient import values_at
from metaid_fem.media.separation import separate

X = np.random.default_rng(1).random((3, 40))
UNIT = Frame(np.zeros(3), np.ones(3), 1.0)


def parse(text, **parameters):
    return FormulaParser(parameters).parse("mu", text)


def coefficient(text, frame=UNIT):
    return coefficient_of("mu", {None: [[parse(text)]]}, frame)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2*3^2", 19),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("1/9", 1 / 9),
        ("mod(-1, 3) + -1 % 3", 4),
        ("floor(-0.5) + ceil(0.5) + sign(-3) + abs(-2)", 1),
        ("min(3, 2, 5) + max(1, 7)", 9),
        ("1 < 2 <= 2", 1),
        ("3 > 2 > 2", 0),
        ("(1 < 2) + (2 >= 2) + (2 != 2)", 2),
        ("2 and 3", 1),
        ("0 or not 0", 1),
        ("where(1 > 2, 3, 4)", 4),
        ("atan2(1, -1) + acos(0)", 1.25 * math.pi),
        ("  2·π\n − 1×3", 2 * math.pi - 3),
    ],
)
def test_values(text, value):
    assert parse(text)() == pytest.approx(value, rel=1e-15)


def test_parameters_use_each_other_in_any_order():
    parameters = {"phase": "k*x - t", "k": "2*pi/lambda", "lambda": "µ/2", "µ": 1}
    assert parse("sin(phase)", **parameters)(X, 0.3) == pytest.approx(
        np.sin(4 * np.pi * X[0] - 0.3)
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sinn(x)", "nearest valid name is sin."),
        ("ln(x)", "nearest valid name is log."),
        ("kapa * x", "nearest valid name is kappa."),
        ("X", "nearest valid name is x."),
        ("sin", "is a function"),
        ("sin(x, y)", "Give it 1 argument"),
        ("kappa(x + 1)", r"write kappa\*"),
        ("2x", "each product"),
        ("2(x + 1)", "each product"),
        ("1,5", "decimals with a point"),
        ("sin(x", "brackets"),
        ("", "not an expression"),
        ("1 # one\n + x", "comment"),
        ("1/0", "not finite"),
        ("9**9**9", "not finite"),
        pytest.param("9" * 400, "not finite", id="huge"),
        ("sqrt(-1) > 0", "not finite"),
        ("x < 1 & y < 1", "not allowed"),
        ("np.sin(x)", "not allowed"),
        ("x.real", "not allowed"),
        ("x[0]", "not allowed"),
        ("1j", "not allowed"),
        ("'a' * 9", "not allowed"),
        ("[n for n in x]", "not allowed"),
        ("sin(x, out=x)", "not allowed"),
        ("__import__('os')", "no function"),
        pytest.param("x+" * 9000 + "x", "Shorten", id="long"),
        pytest.param("x+" * 3000 + "x", "Shorten", id="deep sum"),
        pytest.param("-" * 9000 + "x", "Shorten", id="deep sign"),
    ],
)
def test_bad_expressions(text, message):
    with pytest.raises(InputError, match=message):
        parse(text, kappa=2)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"a": "b", "b": "a + 1"}, "depends on itself"),
        ({"t": 1}, "taken"),
        ({"wave-speed": 1}, "letters, digits"),
        ({"a": [1, 2]}, "give a number"),
        ({"a0": "x"} | {f"a{n + 1}": f"a{n} + a{n}" for n in range(60)}, "Shorten"),
        ({f"a{n}": f"a{n + 1}" for n in range(3000)}, "too deeply"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(InputError, match=message):
        FormulaParser(parameters)


@pytest.mark.parametrize(
    ("text", "terms", "exact"),
    [
        ("2 + sin(x*y)", 1, lambda x, y, t: 2 + np.sin(x * y)),
        ("2 + x + sin(t) - t/3", 2, lambda x, y, t: 2 + x + np.sin(t) - t / 3),
        ("2 + sin(7*(x - 0.4*t))", 3, lambda x, y, t: 2 + np.sin(7 * (x - 0.4 * t))),
        ("cos((t + x - y)/2 + 1)", 2, lambda x, y, t: np.cos((t + x - y) / 2 + 1)),
        ("exp(x - 2*t)", 1, lambda x, y, t: np.exp(x - 2 * t)),
        ("(1 + x*t)/(2 + t)/(1 + y)", 2, lambda x, y, t: (1 + x * t) / (2 + t) / (1 + y)),
        ("sin(x - t)^2", 3, lambda x, y, t: np.sin(x - t) ** 2),
        (
            "where(x > 0.5, t*sqrt(x - 0.5), 1)",
            2,
            lambda x, y, t: np.where(x > 0.5, t * abs(x - 0.5) ** 0.5, 1),
        ),
        ("where(x > 0.5 and t > 0.5, 4, 1)", 2, lambda x, y, t: 1 + 3 * (x > 0.5) * (t > 0.5)),
    ],
)
def test_separable_expressions_take_the_fast_path(text, terms, exact):
    mu = coefficient(text)
    assert isinstance(mu, Separable)
    assert len(mu.terms) == terms
    for t in (0.2, 0.9):
        assert values_at("mu", mu, X, t, None)[0] == pytest.approx(exact(*X[:2], t), abs=1e-7)


@pytest.mark.parametrize("text", ["sin(x*t)", "1/(2 + sin(x - t))", "mod(x - t, 1)", "(x + t)^40"])
def test_other_expressions_are_functions(text):
    assert callable(coefficient(text))


def test_a_modulation_of_amplitude_zero_is_static():
    assert parse("2 + x + a*sin(x*t)", a=0).variables == {"x"}


@pytest.mark.parametrize(
    "text", ["1 + exp(t - x)", "2 + 1e6*(sin(x - t) - sin(x - 1.000000001*t))"]
)
def test_a_split_that_overflows_or_cancels_is_not_used(text):
    assert separate(parse(text)) is not None
    assert callable(coefficient(text, Frame(np.array([1000.0]), np.array([2000.0]), 1000.0)))


def random_expression(random, depth):
    if not depth:
        return random.choice(["x", "y", "t", "t", "0.7", "2", "0"])
    a, b, c = (random_expression(random, random.integers(depth)) for _ in range(3))
    forms = [f"({a} {sign} {b})" for sign in "+-*"] + [f"{f}({a})" for f in ("sin", "cos", "exp")]
    forms += [f"({a})/(3 + sin({b}))", f"(-{a})**2", f"where(({a} > 0.4)*({b} < 0.6), {c}, {a})"]
    return random.choice(forms)


def test_random_expressions_agree_with_numpy_before_and_after_separation():
    random, split = np.random.default_rng(0), 0
    names = {"x": X[0], "y": X[1], "t": X[2]} | vars(np)
    for _ in range(400):
        text = str(random_expression(random, 4))
        exact, formula = eval(text, names) + 0 * X[0], parse(text)
        assert formula(X, X[2]) + 0 * X[0] == pytest.approx(exact, rel=1e-12), text
        if terms := separate(formula):
            assert all(f.variables <= {"t"} and "t" not in p.variables for f, p in terms), text
            total = sum(f(t=X[2]) * p(X) for f, p in terms) + 0 * X[0]
            assert total == pytest.approx(exact, rel=1e-9, abs=1e-11), text
            split += len(terms) > 1
    assert split > 40


def test_matrices_and_tags_keep_their_modulation():
    matrix = [[parse("2 + x*t"), parse("sin(t)/4")], [parse("sin(t)/4"), parse("3")]]
    frame = Frame(np.zeros(2), np.ones(2), 1.0)
    mu = coefficient_of("mu", {1: matrix, 2: [[parse("1 + t")]]}, frame)
    values = values_at("mu", mu, np.array([[0.5, 0.5], [0, 0]]), 0.2, np.array([1, 2]))
    assert pytest.approx(np.array([[2.1, math.sin(0.2) / 4, 3], [1.2, 0, 1.2]])) == values.T
    with pytest.raises(InputError, match="mixes space and time"):
        coefficient_of("mu", {1: [[parse("2 + sin(x*t)")]]}, frame)
