"""The formula language of covariates: parsed into a tree of NumPy calls, never handed to `eval`."""

import ast
import math
import warnings
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from generator.config.schema.base import Parsed
from generator.support.errors import WearbenchError, suggest

_Node = Callable[[Mapping[str, Any]], Any]
_LONGEST = 100_000  # what the parser is shown at most; limits.formula_length is checked with the config

_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_TESTS: dict[type, Any] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
}


def _test(operation: Any, left: Any, right: Any) -> Any:
    """1 or 0; NaN if a side is NaN, so that a comparison cannot hide an undefined value."""
    return np.where(np.isnan(left) | np.isnan(right), np.nan, operation(left, right))


def _where(condition: Any, yes: Any, no: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition, yes, no))


# name: (function, fewest arguments, most arguments)
_FUNCTIONS: dict[str, tuple[Any, int, float]] = {
    **{name: (getattr(np, name), 1, 1) for name in ("exp", "log", "sqrt", "sin", "cos", "abs", "floor")},
    "min": (lambda *values: reduce(np.minimum, values), 2, math.inf),
    "max": (lambda *values: reduce(np.maximum, values), 2, math.inf),
    "where": (_where, 3, 3),
}


class FormulaText(str, Parsed):
    """A checked model's formula that compares categories, with what it takes to turn them into codes."""

    categories: Mapping[str, tuple[str, ...]]

    @classmethod
    def of(cls, text: str, categories: Mapping[str, tuple[str, ...]]) -> "FormulaText":
        bound = cls(text)
        bound.categories = categories
        return bound

    def written(self) -> str:
        return str(self)


class Formula:
    """A parsed formula. Call it with the values of its `names`: for a categorical covariate, its codes.

    Attributes:
        as_numbers: The names that it reads as numbers.
        compared: Each name that it compares with a category, and that category.
    """

    def __init__(self, text: str) -> None:
        self.names: set[str] = set()
        self.as_numbers: set[str] = set()
        self.compared: list[tuple[str, str]] = []
        self.categories = text.categories if isinstance(text, FormulaText) else {}
        self.depth = 0
        if len(text) > _LONGEST:
            raise WearbenchError(f"the formula has {len(text):,} characters, far above limits.formula_length")
        if "#" in text:
            raise WearbenchError("'#' is not part of the formula language")
        line = " ".join(text.split())
        try:
            self._bytes = line.encode()
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(line, mode="eval")
            self._root = self._build(tree.body, 1)
        except (RecursionError, MemoryError):
            raise WearbenchError("the formula is nested too deeply (see limits.formula_depth)") from None
        except WearbenchError:
            raise
        except (SyntaxError, ValueError, OverflowError) as error:
            raise WearbenchError(f"{text[:80]!r} is not a formula: {getattr(error, 'msg', error)}") from None

    def __call__(self, variables: Mapping[str, Any]) -> Any:
        with np.errstate(all="ignore"):
            return self._root(variables)

    def _read(self, node: ast.Name) -> str:
        """The name as it is written: Python's parser turns the micro sign into a Greek mu, and the like."""
        name = self._bytes[node.col_offset : node.end_col_offset].decode()
        self.names.add(name)
        return name

    def _build(self, node: ast.expr, depth: int) -> _Node:
        self.depth = max(self.depth, depth)

        def call(function: Any, *operands: ast.expr) -> _Node:
            parts = [self._build(operand, depth + 1) for operand in operands]
            return lambda variables: function(*[part(variables) for part in parts])

        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                constant = float(number)
                return lambda _: constant
            case ast.Name(id="pi"):
                return lambda _: math.pi
            case ast.Name():
                self.as_numbers.add(name := self._read(node))
                return lambda variables: variables[name]
            case ast.Compare(
                ast.Name() as variable, [ast.Eq() | ast.NotEq() as same], [ast.Constant(str(text))]
            ) | ast.Compare(
                ast.Constant(str(text)), [ast.Eq() | ast.NotEq() as same], [ast.Name() as variable]
            ):
                self.compared.append((name := self._read(variable), text))
                return lambda variables: _test(
                    _TESTS[type(same)], variables[name], self.categories[name].index(text)
                )
            case ast.Constant(str(text)):
                raise WearbenchError(
                    f'text can only be compared with a covariate, as in NAME == "{text[:60]}" or with !='
                )
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return call(_OPERATORS[type(op)], left, right)
            case ast.BinOp(op=ast.BitXor()):
                raise WearbenchError("'^' is not part of the formula language. Write a power as x ** 2.")
            case ast.UnaryOp(ast.Not(), operand):
                return call(lambda value: _test(np.equal, value, 0.0), operand)
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                return call(_OPERATORS[type(sign)], operand)
            case ast.BoolOp(word, values):
                return call(lambda *v: reduce(lambda a, b: _test(_TESTS[type(word)], a, b), v), *values)
            case ast.Compare(left, ops, others) if all(type(op) in _TESTS for op in ops):
                tests = [_TESTS[type(op)] for op in ops]
                return call(lambda *v: reduce(np.multiply, map(_test, tests, v, v[1:])), left, *others)
            case ast.Call(ast.Name(id=name), arguments, []):
                return call(_function(name, len(arguments)), *arguments)
        raise WearbenchError(
            f"'{ast.unparse(node)[:60]}' is not part of the formula language, which has numbers, names, "
            f"+ - * / // % **, comparisons, and, or, not, pi and the functions {', '.join(_FUNCTIONS)}"
        )


def _function(name: str, count: int) -> Any:
    if name not in _FUNCTIONS:
        raise WearbenchError(f"formulas have no function '{name}'. {suggest(name, _FUNCTIONS)}")
    function, fewest, most = _FUNCTIONS[name]
    if not fewest <= count <= most:
        raise WearbenchError(
            f"{name}() takes {fewest}{' or more' if most > fewest else ''} argument(s), got {count}"
        )
    return function
