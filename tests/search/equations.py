"""Turns a case's expressions into Python functions, by way of Python's own parser.

Each switch becomes a held value, h[k], and a gap that is above zero where it should be true.
"""

import ast
import math
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from case import Case

REDUCTIONS = {"final", "integral", "peak", "trough", "peak_time", "trough_time", "at"}
REDUCTIONS |= {"first_time", "r0", "incidence"}
Function = Callable[..., list[Any]]


class Translator(ast.NodeTransformer):
    def __init__(self, groups: int) -> None:
        self.groups = groups
        self.labels: dict[str, int] = {}
        self.gaps: list[str] = []
        self.floors: set[int] = set()  # the switches whose held value is the floor of their gap
        self.reductions: list[tuple[str, list[str]]] = []

    def code(self, text: str) -> str:
        source = re.sub(r"\bif\(", "if_(", text).replace("^", "**")
        return self.text_of(ast.parse(source, mode="eval").body)

    def each(self, name: str, text: str) -> Iterator[tuple[str, str]]:
        """The plain names and expressions that an indexed statement stands for."""
        for group in range(self.groups if name.endswith("[a]") else 1):
            self.labels = {"a": group + 1}
            yield self.code(name), self.code(text)

    def text_of(self, node: ast.expr) -> str:
        copy = ast.parse(ast.unparse(node), mode="eval").body
        return f"({ast.unparse(self.visit(copy))})"

    def held(self, gap: str) -> str:
        if gap not in self.gaps:
            self.gaps.append(gap)
        return f"h[{self.gaps.index(gap)}]"

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        indices = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
        labels = [str(self.labels[ast.unparse(index)]) for index in indices]
        return ast.Name("_".join([ast.unparse(node.value), *labels]))

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        left, right = self.text_of(node.left), self.text_of(node.comparators[0])
        if isinstance(node.ops[0], ast.Lt | ast.GtE):
            left, right = right, left
        held = self.held(f"{left} - {right}")
        return ast.Name(held if isinstance(node.ops[0], ast.Lt | ast.Gt) else f"(1 - {held})")

    def visit_Call(self, node: ast.Call) -> ast.expr:
        name = ast.unparse(node.func)
        if name == "sum":
            terms = []
            for group in range(self.groups):
                self.labels["b"] = group + 1
                terms.append(self.text_of(node.args[1]))
            return ast.Name(f"({' + '.join(terms)})")
        return ast.Name(f"({self.call(name, [self.text_of(item) for item in node.args])})")

    def call(self, name: str, x: list[str]) -> str:
        if name in REDUCTIONS:
            self.reductions.append((name, x))
            return f"r[{len(self.reductions) - 1}]"
        if name == "if_":
            return f"{x[1]} if {x[0]} else {x[2]}"
        if name in {"min", "max"}:
            above, below = x if name == "max" else x[::-1]
            return f"{above} if {self.held(f'{x[0]} - {x[1]}')} else {below}"
        if name == "abs":
            return f"{x[0]} if {self.held(x[0])} else -{x[0]}"
        if name == "mod":
            held = self.held(f"{x[0]}/{x[1]}")
            self.floors.add(self.gaps.index(f"{x[0]}/{x[1]}"))
            return f"{x[0]} - {x[1]}*{held}"
        return f"{name}({x[0]})"


class Equations:
    """One row of a case. Its functions take (t, y, h, d): d holds the tables' current pieces."""

    def __init__(self, case: Case, values: dict[str, float]) -> None:
        self.case = case
        self.translator = Translator(case.groups)
        self.constants: dict[str, Any] = {"pi": math.pi}
        for name, value in case.parameters.items():
            for place, number in np.ndenumerate(np.asarray(value, dtype=float)):
                labels = [str(i + 1) for i in place]
                self.constants["_".join([name.split("[")[0], *labels])] = float(number)
        self.constants |= values
        self.expressions = self.expand(case.expressions)
        self.initial = {name: self.number(code) for name, code in self.expand(case.initial).items()}
        self.states = list(self.initial)

    def expand(self, statements: dict[str, str]) -> dict[str, str]:
        pairs = [pair for item in statements.items() for pair in self.translator.each(*item)]
        return {name.strip("()"): code for name, code in pairs}

    def number(self, code: str, **more: Any) -> float:
        return float(eval(code, self.constants | more))

    def function(self, codes: list[str], *, arrays: bool = False) -> Function:
        """With `arrays`, t and each state may be an array of values, or complex."""
        lines = [f"{name} = y[{i}]" for i, name in enumerate(self.states)]
        lines += [
            f"{name} = d[{i}][0] + d[{i}][1]*(t - d[{i}][2])"
            for i, name in enumerate(self.case.tables)
        ]
        lines += [f"{name} = {code}" for name, code in self.expressions.items()]
        lines.append(f"return [{', '.join(codes)}]")
        library = np if arrays else math
        scope = self.constants | {
            name: getattr(library, name) for name in ("sin", "cos", "exp", "tanh")
        }
        exec("def f(t, y, h, d):\n    " + "\n    ".join(lines), scope)
        function: Function = scope["f"]
        return function
