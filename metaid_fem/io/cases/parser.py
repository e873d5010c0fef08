"""From the text of an expression to a formula. Python's parser reads it, and nothing runs it."""

import ast
import functools
import itertools
import keyword
import math
import re
import unicodedata
import warnings
from collections.abc import Mapping
from typing import Any

from ...core.errors import InputError
from ...media.formula import FUNCTIONS, ONE, VARIABLES, ZERO, Formula, apply, variable
from .spelling import nearest, shown

LONGEST = 10_000
_BUILT_IN = {name: variable(name) for name in VARIABLES} | dict.fromkeys(
    ("pi", "π"), Formula(math.pi)
)
# A parameter may have the name of one of these functions.
_SIGNALS = {"ricker", "tone_burst"}
_SIGNS = str.maketrans({"^": "**", "−": "-", "·": "*", "×": "*"})
_BINARY = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**", ast.Mod: "mod"}
_COMPARE = {ast.Lt: "<", ast.LtE: "<=", ast.Eq: "==", ast.NotEq: "!="}
_MIRRORED = {ast.Gt: "<", ast.GtE: "<="}
_GRAMMAR = (
    "Use numbers, names, functions, + - * / ^ %, comparisons, and, or, not. Write each product "
    "with *, and decimals with a point"
)


class ExpressionError(InputError):
    """Already names the key at fault."""


class FormulaParser:
    """Knows the parameters of a case, which may use each other in any order."""

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        self._raw = {_identifier(name): (name, value) for name, value in parameters.items()}
        self._known = dict(_BUILT_IN)
        self._open: list[str] = []
        for name in self._raw:
            self._lookup(name)

    def parse(self, key: str, value: Any) -> Formula:
        """The formula of a number or an expression. `key` is its place, for messages."""
        try:
            if isinstance(value, bool) or not isinstance(value, int | float | str):
                raise InputError("give a number, or an expression in quotes")
            formula = self._read(_syntax(value)) if isinstance(value, str) else _number(value)
            if not formula.variables and not math.isfinite(formula()):
                raise InputError("it is not finite. Correct it")
        except ExpressionError:
            raise
        except InputError as error:
            raise ExpressionError(f"{key} = {shown(value)}: {str(error).rstrip('.')}.") from None
        except (RecursionError, MemoryError):
            raise ExpressionError(f"{key} is nested too deeply. Shorten it.") from None
        return formula

    def _lookup(self, name: str) -> Formula:
        if name in self._known:
            return self._known[name]
        if name in FUNCTIONS and name not in self._raw:
            raise InputError(f"{name} is a function. Write {name}(...)")
        if name not in self._raw:
            names = [*_BUILT_IN, *(written for written, _ in self._raw.values())]
            name = name.replace("_lambda", "lambda")
            raise InputError(
                f"{name} is not in [parameters]. {nearest(name, [n for n in names if n != 'π'])}"
            )
        written, value = self._raw[name]
        if name in self._open:
            raise InputError(f"{written} depends on itself. Give it a value")
        self._open.append(name)
        self._known[name] = self.parse(f"parameters.{written}", value)
        self._open.pop()
        return self._known[name]

    def _read(self, node: ast.expr) -> Formula:
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                return _number(value)
            case ast.Name(id=name):
                return self._lookup(name)
            case ast.UnaryOp(op=ast.UAdd()):
                return self._read(node.operand)
            case ast.UnaryOp(op=ast.USub()):
                return apply("*", Formula(-1.0), self._read(node.operand))
            case ast.UnaryOp(op=ast.Not()):
                return apply("==", self._read(node.operand), ZERO)
            case ast.BinOp(op=op) if type(op) in _BINARY:
                return apply(_BINARY[type(op)], self._read(node.left), self._read(node.right))
            case ast.BoolOp(op=op):
                parts = [_truth(self._read(value)) for value in node.values]
                return _fold("*" if isinstance(op, ast.And) else "max", parts)
            case ast.Compare(ops=ops) if all(type(op) in _COMPARE | _MIRRORED for op in ops):
                sides = itertools.pairwise(map(self._read, [node.left, *node.comparators]))
                return _fold("*", [_compare(op, *two) for op, two in zip(ops, sides, strict=True)])
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return self._call(name, node.args)
        raise InputError(f"{shown(ast.unparse(node))} is not allowed. {_GRAMMAR}")

    def _call(self, name: str, arguments: list[ast.expr]) -> Formula:
        if name in _BUILT_IN or (name in self._raw and name not in _SIGNALS):
            raise InputError(f"{name} is not a function. For a product, write {name}*(...)")
        if name not in FUNCTIONS:
            alias = {"ln": "log", "if": "where"}.get(name, name)
            raise InputError(f"there is no function {name}. {nearest(alias, FUNCTIONS)}")
        parts, wanted = [self._read(argument) for argument in arguments], FUNCTIONS[name][1]
        if name in ("min", "max", "hypot") and len(parts) > wanted:
            return _fold(name, parts)
        if len(parts) != wanted:
            noun = "argument" if wanted == 1 else "arguments"
            raise InputError(f"{name} has {len(parts)} in its brackets. Give it {wanted} {noun}")
        return apply(name, *parts)


def _syntax(text: str) -> ast.expr:
    if len(text) > LONGEST:
        raise InputError(f"it has more than {LONGEST} characters. Shorten it")
    if "#" in text:
        raise InputError("a comment cannot stand inside an expression. Put it after the quotes")
    # Replacing ^ before parsing gives it the precedence of a power.
    source = _spare_lambda(" ".join(text.split()).translate(_SIGNS))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError):
        if source.count("(") != source.count(")"):
            raise InputError("its brackets do not pair up. Close each ( with a )") from None
        raise InputError(f"it is not an expression. {_GRAMMAR}") from None


def _spare_lambda(text: str) -> str:
    """A keyword to Python, and a wavelength to everyone else."""
    return re.sub(r"\blambda\b", "_lambda", text)


def _identifier(written: str) -> str:
    name = _spare_lambda(unicodedata.normalize("NFKC", written))
    if name in _BUILT_IN or name in FUNCTIONS.keys() - _SIGNALS or keyword.iskeyword(name):
        raise InputError(f"parameters.{written}: that name is taken. Choose another.")
    if not name.isidentifier():
        raise InputError(
            f"The parameter {shown(written)} cannot stand in an expression. Name it with "
            "letters, digits and _, starting with a letter."
        )
    return name


def _number(value: float) -> Formula:
    try:
        return Formula(float(value))
    except OverflowError:
        return Formula(math.inf)


def _compare(op: ast.cmpop, left: Formula, right: Formula) -> Formula:
    if type(op) in _MIRRORED:
        return apply(_MIRRORED[type(op)], right, left)
    return apply(_COMPARE[type(op)], left, right)


def _truth(formula: Formula) -> Formula:
    """1 where the formula is not zero. That of a product stays a product, and so separable."""
    if formula.head == "*":
        return apply("*", *map(_truth, formula.parts))
    return apply("where", formula, ONE, ZERO)


def _fold(operation: str, parts: list[Formula]) -> Formula:
    return functools.reduce(functools.partial(apply, operation), parts)
