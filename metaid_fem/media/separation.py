"""Rewrite a formula as Σ_q θ_q(t) μ_q(x), where that can be done."""

import functools
from collections.abc import Iterable

from .formula import ONE, ZERO, Formula, TooLongError, apply

# Pairs (θ, μ_q). Each costs the solver a matrix, so a long sum is no gain.
Terms = list[tuple[Formula, Formula]]
MOST_TERMS = 16


class _InseparableError(Exception):
    pass


def separate(formula: Formula) -> Terms | None:
    try:
        return _split(formula)
    except (_InseparableError, TooLongError):
        return None


def _split(formula: Formula) -> Terms:
    if "t" not in formula.variables:
        return [(ONE, formula)]
    if formula.variables == {"t"}:
        return [(formula, ONE)]
    parts = [_split(part) for part in formula.parts]
    match formula.head, parts:
        case "+", [a, b]:
            return _merged(a + b)
        case "-", [a, b]:
            return _merged(a + _negated(b))
        case "*", [a, b]:
            return _product(a, b)
        case "/", [a, [(factor, profile)]]:
            return _merged((apply("/", f, factor), apply("/", p, profile)) for f, p in a)
        case "**", [a, _] if formula.parts[1].head in range(1, MOST_TERMS):
            return functools.reduce(_product, [a] * int(formula.parts[1]()))
        case "where", [[condition], a, b]:
            return _choice(*condition, a, b)
        case (("sin" | "cos" | "exp") as name, [a]):
            return _addition_rule(name, a)
    raise _InseparableError


def _addition_rule(name: str, argument: Terms) -> Terms:
    """f(a(t) + b(x)) for f = sin, cos or exp."""
    a = b = ZERO
    for factor, profile in argument:
        if factor.variables and profile.variables:
            raise _InseparableError
        term = apply("*", factor, profile)
        a, b = (apply("+", a, term), b) if factor.variables else (a, apply("+", b, term))
    if name == "exp":
        return [(apply("exp", a), apply("exp", b))]
    sin_a, cos_a, sin_b, cos_b = (apply(f, part) for part in (a, b) for f in ("sin", "cos"))
    if name == "sin":
        return [(sin_a, cos_b), (cos_a, sin_b)]
    return [(cos_a, cos_b), *_negated([(sin_a, sin_b)])]


def _choice(when: Formula, place: Formula, a: Terms, b: Terms) -> Terms:
    """a where both `when` and `place` hold, else b. Neither is used where it is not chosen."""
    terms = [(apply("where", when, f, ZERO), apply("where", place, p, ZERO)) for f, p in a]
    terms += [(apply("where", when, f, ZERO), apply("where", place, ZERO, p)) for f, p in b]
    return _merged(terms + [(apply("where", when, ZERO, f), p) for f, p in b])


def _product(a: Terms, b: Terms) -> Terms:
    return _merged((_times(f, g), apply("*", p, q)) for f, p in a for g, q in b)


def _times(f: Formula, g: Formula) -> Formula:
    """The product with its factors in a fixed order, so that fg and gf merge."""
    factors = sorted([*_factors(f), *_factors(g)], key=repr)
    return functools.reduce(functools.partial(apply, "*"), factors)


def _factors(formula: Formula) -> list[Formula]:
    return (
        [f for part in formula.parts for f in _factors(part)] if formula.head == "*" else [formula]
    )


def _negated(terms: Terms) -> Terms:
    return [(factor, apply("*", Formula(-1.0), profile)) for factor, profile in terms]


def _merged(terms: Iterable[tuple[Formula, Formula]]) -> Terms:
    profiles: dict[Formula, Formula] = {}
    for factor, profile in terms:
        if not factor.variables:
            factor, profile = ONE, apply("*", factor, profile)
        profiles[factor] = apply("+", profiles.get(factor, ZERO), profile)
    # All that is uniform in space needs only one matrix.
    merged, uniform = [], ZERO
    for factor, profile in profiles.items():
        if profile.variables or factor == ONE:
            merged.append((factor, profile))
        else:
            uniform = apply("+", uniform, apply("*", profile, factor))
    merged = [term for term in [*merged, (uniform, ONE)] if ZERO not in term]
    if len(merged) > MOST_TERMS:
        raise _InseparableError
    return merged or [(ONE, ZERO)]
