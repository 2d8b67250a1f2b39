"""Arithmetic on named numbers.

Python's parser is not used: `yield` and `lambda` are good names for engineers, and `^` is a power.
An expression becomes a flat list of operations on floats, so evaluating it takes bounded time.
"""

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simopt.text import did_you_mean

MAX_LENGTH = 20_000
MAX_DEPTH = 100

_CONSTANTS = {"pi": math.pi, "e": math.e}
_UNARY: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(np, name)
        for names in ("abs sign floor ceil round sqrt cbrt", "exp expm1 log log1p log2 log10")
        for name in names.split()
    },
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{"a" + name: getattr(np, "arc" + name) for name in ("sin", "cos", "tan")},
    **{"a" + name: getattr(np, "arc" + name) for name in ("sinh", "cosh", "tanh")},
    "ln": np.log,
    "degrees": np.degrees,
    "radians": np.radians,
}
_BINARY: dict[str, Callable[..., Any]] = {"atan2": np.arctan2, "pow": np.power}
_FOLDED: dict[str, Callable[..., Any]] = {"min": np.minimum, "max": np.maximum, "hypot": np.hypot}
FUNCTIONS = _UNARY | _BINARY | _FOLDED
_OPERATIONS: dict[str, Callable[..., Any]] = FUNCTIONS | {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "//": np.floor_divide,
    "%": np.mod,
    "negate": np.negative,
}
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|[^\W\d]\w*|\*\*|//|\S")

_Instruction = float | str | tuple[str, int]  # a number, a name, or an operation and its arity


@dataclass(frozen=True)
class Expression:
    text: str
    names: frozenset[str]
    program: tuple[_Instruction, ...]  # in postfix order

    def evaluate(self, values: Mapping[str, Any]) -> float:
        """Return the value; NaN or an infinity where there is none, as for log(-1) or 1/0.

        >>> parse("-2^2 + max(yield, 1) / 4").evaluate({"yield": 2})
        -3.5
        """
        return float(self.evaluate_all(values))

    def evaluate_all(self, values: Mapping[str, ArrayLike]) -> NDArray[np.float64]:
        """Evaluate element by element, for names that stand for arrays."""
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for instruction in self.program:
                if isinstance(instruction, tuple):
                    operation, count = _OPERATIONS[instruction[0]], instruction[1]
                    operands = stack[-count:]
                    result = operation(*operands) if count == 1 else reduce(operation, operands)
                    stack[-count:] = [result]
                elif isinstance(instruction, str):
                    stack.append(np.asarray(values[instruction], dtype=float))
                else:
                    stack.append(instruction)
        return np.asarray(stack[0] + 0.0)  # no negative zero


def parse(text: str, known: Collection[str] = ()) -> Expression:
    """Parse, or raise ValueError with the remedy. A name in `known` hides the constant pi or e."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"longer than {MAX_LENGTH:,} characters; split it over [[outputs]]")
    parser = _Parser(text, known)
    parser.sum()
    parser.expect("", "an operator")
    names = frozenset(item for item in parser.program if isinstance(item, str))
    return Expression(text, names, tuple(parser.program))


class _Parser:
    """Recursive descent, with one method for each level of precedence."""

    def __init__(self, text: str, known: Collection[str]) -> None:
        self.tokens = ["", *reversed(_TOKEN.findall(text))]
        self.known = known
        self.program: list[_Instruction] = []
        self.depth = 0

    def take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens[-1] in wanted else None

    def expect(self, token: str, description: str) -> None:
        if self.take(token) is None:
            raise self.unexpected(description)

    def unexpected(self, description: str) -> ValueError:
        token = self.tokens[-1]
        if token in ("<", ">", "=", "≤", "≥"):
            return ValueError("an expression cannot compare; give a constraint its min or max")
        if token == "{":
            return ValueError("write names without braces in an expression")
        found = f'"{token[:40]}"' if token else "the end"
        return ValueError(f"expected {description} but found {found}; only arithmetic is allowed")

    def sum(self) -> None:
        self.product()
        while operator := self.take("+", "-"):
            self.product()
            self.program.append((operator, 2))

    def product(self) -> None:
        self.power()
        while operator := self.take("*", "/", "//", "%"):
            self.power()
            self.program.append((operator, 2))

    def power(self) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise ValueError(f"nested more than {MAX_DEPTH} deep; split it over [[outputs]]")
        if sign := self.take("+", "-"):
            self.power()
            if sign == "-":
                self.program.append(("negate", 1))
        else:
            self.atom()
            if self.take("**", "^"):
                self.power()
                self.program.append(("pow", 2))
        self.depth -= 1

    def atom(self) -> None:
        token = self.tokens[-1]
        if self.take("("):
            self.sum()
            self.expect(")", 'an operator or ")"')
        elif re.fullmatch(_NUMBER, token):
            self.program.append(float(self.tokens.pop()))
        elif token.isidentifier():
            self.tokens.pop()
            if self.take("("):
                self.call(token)
            else:
                self.program.append(token if token in self.known else _CONSTANTS.get(token, token))
        else:
            raise self.unexpected('a number, a name or "("')

    def call(self, name: str) -> None:
        if name not in FUNCTIONS:
            advice = did_you_mean(name, FUNCTIONS) or f"; there are {', '.join(sorted(FUNCTIONS))}"
            raise ValueError(f'"{name[:40]}" is not a function{advice}')
        count = 1
        self.sum()
        while self.take(","):
            self.sum()
            count += 1
        self.expect(")", 'an operator, "," or ")"')
        if name in _UNARY and count != 1:
            raise ValueError(f"{name} takes one argument, not {count}")
        if name in _BINARY and count != 2:
            raise ValueError(f"{name} takes two arguments, not {count}")
        if name in _FOLDED and count < 2:
            raise ValueError(f"{name} takes two or more arguments")
        self.program.append((name, count))
