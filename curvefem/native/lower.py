"""A small part of Python, as LLVM's language.

Arguments marked `int` are integers and the others point to numbers. Functions return an integer. Vectors come
from `splat` and `load`, and `Function._call` lists what else can be done with them.
"""

import ast
import math
import struct
from collections.abc import Iterable
from itertools import count
from typing import NamedTuple

from ..symbolic.primitives import BITS_OF_ONE, EXPONENT_BITS, LAST_SHIFT, OFFSET, ROUNDS

INTEGER, REAL, POINTER, TRUTH = "i64", "double", "ptr", "i1"

_INTEGER_OPERATORS: dict[type, str] = {ast.Add: "add nsw", ast.Sub: "sub nsw", ast.Mult: "mul nsw"}
_INTEGER_OPERATORS |= {ast.FloorDiv: "udiv", ast.Mod: "urem", ast.RShift: "lshr"}  # never of negative numbers
_REAL_OPERATORS: dict[type, str] = {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"}
_COMPARISONS: dict[type, tuple[str, str]] = {
    ast.Eq: ("eq", "oeq"),
    ast.Lt: ("slt", "olt"),
    ast.Gt: ("sgt", "ogt"),
    ast.NotEq: ("ne", "une"),
}
_INDICATORS = {"less": "olt", "less_equal": "ole", "equal": "oeq"}
_INSTRUCTIONS = ("sqrt", "floor", "fabs")  # other functions come from the C library, a lane at a time
PYTHON_CALLS = ("PyTuple_GetItem", "PyObject_CallNoArgs", "Py_DecRef")  # what `call_back` is made of


class Value(NamedTuple):
    kind: str
    text: str

    def __str__(self) -> str:
        return f"{self.kind} {self.text}"


def _real(number: float) -> Value:
    return Value(REAL, "0x" + struct.pack(">d", number).hex())


def _integer(number: int, kind: str = INTEGER) -> Value:
    return Value(kind, str(number))


def _vector(values: Iterable[Value]) -> Value:
    parts = list(values)
    return Value(f"<{len(parts)} x {parts[0].kind}>", f"<{', '.join(map(str, parts))}>")


def is_integer(argument: ast.arg) -> bool:
    return isinstance(argument.annotation, ast.Name) and argument.annotation.id == "int"


def lower(source: str, lanes: int) -> str:
    """A module in which only the last function can be called from outside."""
    definitions = [node for node in ast.parse(source).body if isinstance(node, ast.FunctionDef)]
    own, declarations = {each.name for each in definitions}, dict[str, None]()
    texts = [Function(each, lanes, own, declarations).text(each is definitions[-1]) for each in definitions]
    return "\n".join([*declarations, *texts])


class Function:
    def __init__(
        self, node: ast.FunctionDef, lanes: int, own: set[str], declarations: dict[str, None]
    ) -> None:
        self.node, self.lanes, self.own, self.declarations = node, lanes, own, declarations
        self.vector = f"<{lanes} x double>"
        self.lines: list[str] = []
        self.numbers = count()
        self.temporaries: dict[str, Value] = {}  # v0, v1, …, each of which is assigned once
        self.variables: dict[str, str] = {}  # the kinds of all others, which live on the stack
        self.exits: list[str] = []  # of the loops that we are in
        self.arguments = [
            Value(INTEGER if is_integer(each) else POINTER, f"%{each.arg}") for each in node.args.args
        ]
        for argument in self.arguments:
            self._assign(argument.text.removeprefix("%"), argument)
        self._statements(node.body[1:] if ast.get_docstring(node) else node.body)

    def text(self, public: bool) -> str:
        is_helper = isinstance(self.node.body[0], ast.Return)
        linkage, inlining = ("", "") if public else ("internal", "alwaysinline" if is_helper else "noinline")
        arguments = ", ".join(map(str, self.arguments))
        head = f"define {linkage} i64 @{self.node.name}({arguments}) {inlining} nounwind {{"
        stack = [f"%{name}.place = alloca {kind}" for name, kind in self.variables.items()]
        return "\n".join([head, "function.start:", *stack, *self.lines, "ret i64 0", "}"])

    def _emit(self, kind: str, instruction: str) -> Value:
        value = Value(kind, f"%t.{next(self.numbers)}")
        self.lines.append(f"{value.text} = {instruction}")
        return value

    def _label(self) -> str:
        return f"block.{next(self.numbers)}"

    def _leave(self, instruction: str, then: str | None = None) -> None:
        """End a block, and begin the next."""
        self.lines += [instruction, f"{then or self._label()}:"]

    def _assign(self, name: str, value: Value) -> None:
        if name[0] == "v" and name[1:].isdigit():
            self.temporaries[name] = value
        else:
            self.variables[name] = value.kind
            self.lines.append(f"store {value}, ptr %{name}.place")

    def _put(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Subscript):
            place = self._at(self._value(target.value), self._value(target.slice))
            self.lines.append(f"store {self._as_real(value)}, {place}")
        else:
            self._assign(ast.unparse(target), value)

    def _load(self, name: str) -> Value:
        if name in self.temporaries:
            return self.temporaries[name]
        return self._emit(self.variables[name], f"load {self.variables[name]}, ptr %{name}.place")

    def _statements(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            match statement:
                case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
                    for target, found in zip(targets, [*map(self._value, values)], strict=True):
                        self._put(target, found)
                case ast.Assign([target], value):
                    self._put(target, self._value(value))
                case ast.AugAssign(ast.Name() | ast.Subscript() as target, operator, value):
                    self._statements([ast.Assign([target], ast.BinOp(target, operator, value))])
                case ast.Expr(value):
                    self._value(value)
                case ast.Return(ast.expr() as value):
                    self._leave(f"ret {self._value(value)}")
                case ast.Break():
                    self._leave(f"br label %{self.exits[-1]}")
                case ast.If(test, body, []):
                    inside, after = self._label(), self._label()
                    self._leave(f"br {self._truth(test)}, label %{inside}, label %{after}", inside)
                    self._statements(body)
                    self._leave(f"br label %{after}", after)
                case ast.While(test, body):
                    head, inside, after = self._label(), self._label(), self._label()
                    self._leave(f"br label %{head}", head)
                    self._leave(f"br {self._truth(test)}, label %{inside}, label %{after}", inside)
                    self._statements(body)
                    self._leave(f"br label %{head}", after)
                case ast.For(ast.Name(name), ast.Call(_, limits), body):
                    self._loop(name, [*map(self._value, limits)], body)
                case _:
                    raise NotImplementedError(ast.unparse(statement))

    def _loop(self, name: str, limits: list[Value], body: list[ast.stmt]) -> None:
        start, stop, stride = limits if len(limits) == 3 else (_integer(0), limits[0], _integer(1))
        head, inside, after = self._label(), self._label(), self._label()
        self._assign(name, start)
        self._leave(f"br label %{head}", head)
        goes_on = self._emit(TRUTH, f"icmp slt {self._load(name)}, {stop.text}")
        self._leave(f"br {goes_on}, label %{inside}, label %{after}", inside)
        self.exits.append(after)
        self._statements(body)
        self.exits.pop()
        self._assign(name, self._emit(INTEGER, f"add nsw {self._load(name)}, {stride.text}"))
        self._leave(f"br label %{head}", after)

    def _truth(self, node: ast.expr) -> Value:
        value = self._value(node)
        return value if value.kind == TRUTH else self._emit(TRUTH, f"icmp ne {value}, 0")

    def _as_real(self, value: Value) -> Value:
        return self._emit(REAL, f"sitofp {value} to double") if value.kind == INTEGER else value

    def _at(self, base: Value, index: Value) -> Value:
        return self._emit(POINTER, f"getelementptr double, {base}, {index}")

    def _select(self, condition: Value, yes: Value, no: Value) -> Value:
        return self._emit(yes.kind, f"select {condition}, {yes}, {no}")

    def _value(self, node: ast.expr) -> Value:
        match node:
            case ast.Name(name):
                return self._load(name)
            case ast.Constant(int(number)):
                return _integer(number)
            case ast.Constant(float(number)):
                return _real(number)
            case ast.Attribute(_, name):
                return _real(getattr(math, name))
            case ast.BinOp(left, operator, right):
                a, b = self._value(left), self._value(right)
                if a.kind == INTEGER:
                    return self._emit(INTEGER, f"{_INTEGER_OPERATORS[type(operator)]} {a}, {b.text}")
                return self._emit(a.kind, f"{_REAL_OPERATORS[type(operator)]} contract {a}, {b.text}")
            case ast.Call(ast.Name(name), arguments):
                return self._call(name, [*map(self._value, arguments)])
            case ast.UnaryOp(ast.USub(), operand):
                a = self._value(operand)
                return self._emit(a.kind, f"sub i64 0, {a.text}" if a.kind == INTEGER else f"fneg {a}")
            case ast.Subscript(base, index):
                return self._emit(REAL, f"load double, {self._at(self._value(base), self._value(index))}")
            case ast.Compare(left, [operator], [right]):
                a, b = self._value(left), self._value(right)
                of_integers, of_reals = _COMPARISONS[type(operator)]
                if a.kind == INTEGER:
                    return self._emit(TRUTH, f"icmp {of_integers} {a}, {b.text}")
                return self._emit(TRUTH, f"fcmp {of_reals} {a}, {self._as_real(b).text}")
            case ast.BoolOp(ast.And(), [left, right]):
                return self._emit(TRUTH, f"and {self._truth(left)}, {self._truth(right).text}")
            case ast.IfExp(test, yes, no):
                return self._select(self._truth(test), self._value(yes), self._value(no))
        raise NotImplementedError(ast.unparse(node))

    def _shuffle(self, a: Value, b: Value, order: Iterable[int]) -> Value:
        return self._emit(
            a.kind, f"shufflevector {a}, {b}, {_vector(_integer(lane, 'i32') for lane in order)}"
        )

    def _splat(self, value: Value) -> Value:
        if not value.text.startswith("%"):
            return _vector([value] * self.lanes)
        kind = f"<{self.lanes} x {value.kind}>"
        one = self._emit(kind, f"insertelement {kind} undef, {value}, i32 0")
        return self._shuffle(one, one, [0] * self.lanes)

    def _compare(self, how: str, a: Value, b: Value) -> Value:
        return self._emit(f"<{self.lanes} x i1>", f"{how} {a}, {b.text}")

    def _lane(self, vector: Value, lane: int) -> Value:
        return self._emit(REAL, f"extractelement {vector}, i32 {lane}")

    def _external(self, kind: str, name: str, values: list[Value]) -> Value:
        self.declarations[f"declare {kind} @{name}({', '.join(value.kind for value in values)}) nounwind"] = (
            None
        )
        call = f"call {kind} @{name}({', '.join(map(str, values))})"
        if kind != "void":
            return self._emit(kind, call)
        self.lines.append(call)
        return values[0]

    def _gather(self, base: Value, indices: Value) -> Value:
        kind, result = f"<{self.lanes} x i32>", _vector([_real(0)] * self.lanes)
        whole = self._emit(kind, f"fptosi {indices} to {kind}")
        for lane in range(self.lanes):
            place = self._at(base, self._emit("i32", f"extractelement {whole}, i32 {lane}"))
            number = self._emit(REAL, f"load double, {place}")
            result = self._emit(self.vector, f"insertelement {result}, {number}, i32 {lane}")
        return result

    def _scramble(self, vector: Value) -> Value:
        """The same bits as `primitives.scramble` gives."""
        kind = f"<{self.lanes} x {INTEGER}>"

        def apply(operator: str, a: Value, b: Value | int) -> Value:
            b = b if isinstance(b, Value) else self._splat(_integer(b))
            return self._emit(kind, f"{operator} {a}, {b.text}")

        bits = apply("add", self._emit(kind, f"bitcast {vector} to {kind}"), OFFSET)
        for shift, factor in ROUNDS:
            bits = apply("mul", apply("xor", bits, apply("lshr", bits, shift)), factor)
        bits = apply("lshr", apply("xor", bits, apply("lshr", bits, LAST_SHIFT)), EXPONENT_BITS)
        from_one = self._emit(self.vector, f"bitcast {apply('or', bits, BITS_OF_ONE)} to {self.vector}")
        return self._emit(self.vector, f"fsub {from_one}, {self._splat(_real(1)).text}")

    def _call(self, name: str, values: list[Value]) -> Value:
        lanes, half = range(self.lanes), self.lanes // 2
        zero = _vector([_real(0)] * self.lanes)
        match name, values:
            case "splat", [number]:
                return self._splat(self._as_real(number))
            case "load", [base, index]:
                return self._emit(self.vector, f"load {self.vector}, {self._at(base, index)}, align 8")
            case "store", [base, index, value]:
                self.lines.append(f"store {value}, {self._at(base, index)}, align 8")
                return value
            case "at", [base, index]:
                return self._at(base, index)
            case "prefetch", [base, index]:
                hints = [_integer(hint, "i32") for hint in (0, 2, 1)]  # data, to read, into the second cache
                return self._external("void", "llvm.prefetch.p0", [self._at(base, index), *hints])
            case "gather", [base, indices]:
                return self._gather(base, indices)
            case "scramble", [vector]:
                return self._scramble(vector)
            case "lane", [vector]:
                return self._lane(vector, 0)
            case "call_back", [functions, number]:  # one of a Python tuple. True if it has raised an error
                function = self._external(POINTER, "PyTuple_GetItem", [functions, number])
                result = self._external(POINTER, "PyObject_CallNoArgs", [function])
                self._external("void", "Py_DecRef", [result])
                return self._emit(TRUTH, f"icmp eq {result}, null")
            case "min" | "max", [a, b]:
                less = self._emit(TRUTH, f"{'icmp slt' if a.kind == INTEGER else 'fcmp olt'} {a}, {b.text}")
                return self._select(less, a, b) if name == "min" else self._select(less, b, a)
            case "int", [number]:
                return self._emit(INTEGER, f"fptosi {number} to i64")
            case "evens" | "odds", [a, b]:
                return self._shuffle(a, b, [2 * lane + (name == "odds") for lane in lanes])
            case "zip_low" | "zip_high", [a, b]:
                start = 0 if name == "zip_low" else half
                return self._shuffle(a, b, [start + lane // 2 + self.lanes * (lane % 2) for lane in lanes])
            case "inside", [index, limit, value, neutral]:  # `neutral` in the lanes past the end of a loop
                left = self._splat(self._emit(INTEGER, f"sub {limit}, {index.text}"))
                return self._select(
                    self._compare("icmp slt", _vector(map(_integer, lanes)), left), value, neutral
                )
            case "where", [condition, yes, no]:
                return self._select(self._compare("fcmp une", condition, zero), yes, no)
            case "larger" | "smaller", [a, b]:
                return self._select(self._compare("fcmp ogt" if name == "larger" else "fcmp olt", b, a), b, a)
            case "total" | "largest", [vector]:
                while half:
                    other = self._shuffle(vector, vector, [lane ^ half for lane in lanes])
                    if name == "total":
                        vector = self._emit(self.vector, f"fadd {vector}, {other.text}")
                    else:
                        vector = self._call("larger", [vector, other])
                    half //= 2
                return self._lane(vector, 0)
        if name in _INDICATORS:
            holds = self._compare(f"fcmp {_INDICATORS[name]}", *values)
            return self._select(holds, _vector([_real(1)] * self.lanes), zero)
        if name in _INSTRUCTIONS:
            return self._external(self.vector, f"llvm.{name}.v{self.lanes}f64", values)
        if name in self.own:
            return self._emit(INTEGER, f"call i64 @{name}({', '.join(map(str, values))})")
        result = zero
        for lane in lanes:
            number = self._external(REAL, name, [self._lane(value, lane) for value in values])
            result = self._emit(self.vector, f"insertelement {result}, {number}, i32 {lane}")
        return result
