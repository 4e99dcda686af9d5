"""Expressions as straight-line code. Every value is a vector with several lanes, and is computed once."""

import math
from collections.abc import Callable, Iterable, Iterator

from ...symbolic.expr import ONE, PLACE, TIME, Expr, Factors, Node, nodes


def indent(lines: Iterable[str], depth: int = 1) -> list[str]:
    return ["    " * depth + line for line in lines]


class Block:
    """Lines of code. `read` gives the code of a leaf, and `numbers` those of new variables."""

    def __init__(self, read: Callable[[Node], str], numbers: Iterator[int]) -> None:
        self.read, self.numbers = read, numbers
        self.lines: list[str] = []
        self._by_code: dict[str, str] = {}
        self._by_node: dict[str, str] = {}
        self._seen: set[str] = set()

    def assign(self, code: str) -> str:
        if code.isidentifier():
            return code
        if code not in self._by_code:
            self._by_code[code] = f"v{next(self.numbers)}"
            self.lines.append(f"{self._by_code[code]} = {code}")
        return self._by_code[code]

    def value(self, expression: Expr) -> str:
        """The name of a variable that holds the expression."""
        for node in nodes([expression], self._seen, self.computes):
            self._by_node[node.key] = self.assign(self._code(node))
        return self._signed(expression)

    def computes(self, node: Node) -> bool:
        return True

    def _code(self, node: Node) -> str:
        if not node.args:
            return self.read(node)
        if node.op == "entry":
            return f"gather({self.read(node)}, {self._signed(*node.args)})"
        if node.op == "add":
            first, second = node.args
            return f"{self._signed(first)} {'-' if second.coefficient < 0 else '+'} {self.magnitude(second)}"
        return f"{node.op}({', '.join(map(self._signed, node.args))})"

    def _signed(self, expression: Expr) -> str:
        name = self.magnitude(expression)
        return self.assign(f"-{name}") if expression.coefficient < 0 else name

    def magnitude(self, expression: Expr) -> str:
        """The expression without its coefficient's sign."""
        names, size = self.powers(expression.factors), abs(expression.coefficient)
        if size != 1 or not names:
            names.append(self.assign(f"splat({size!r})" if math.isfinite(size) else f"splat(math.{size!r})"))
        return self.product(names)

    def powers(self, factors: Factors) -> list[str]:
        names = []
        for node, power in factors:
            base = self._by_node[node.key]
            if power < 0:
                base = self.assign(f"splat(1.0) / {base}")
            names.append(self.product([base] * abs(power)))
        return names

    def product(self, names: list[str]) -> str:
        name = names[0]
        for factor in names[1:]:
            name = self.assign(f"{name} * {factor}")
        return name


class LoopBody(Block):
    """A block inside a loop over elements.

    What is the same for all elements is computed in `outer`. What depends on p alone is tabulated before the
    run, and `tabulate` gives the code that loads it.
    """

    def __init__(self, outer: Block, tabulate: Callable[[Expr], str]) -> None:
        super().__init__(outer.read, outer.numbers)
        self.outer, self.tabulate = outer, tabulate

    def computes(self, node: Node) -> bool:
        return node.kind > PLACE

    def magnitude(self, expression: Expr) -> str:
        factors = expression.factors
        names = self.powers(tuple(factor for factor in factors if self.computes(factor[0])))
        if fixed := [factor for factor in factors if factor[0].kind == PLACE]:
            names.append(self.assign(self.tabulate(Expr(1, fixed))))
        uniform = Expr(abs(expression.coefficient), [factor for factor in factors if factor[0].kind <= TIME])
        if uniform.key != ONE.key or not names:
            names.append(self.outer.value(uniform))
        return self.product(names)
