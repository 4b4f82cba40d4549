"""Translates one PTX instruction to C, following the PTX ISA manual.

Every register is a C `u64` that holds raw bits; ptx_runtime.h has the macros that type them.
Anything not listed here raises Unsupported, so that the stand-in never guesses.
"""

import re
from collections.abc import Callable

TYPE = re.compile(r"[bsu](8|16|32|64)|f32|f64|pred")
SPECIAL = {"%tid.x": "thread->x", "%ntid.x": "thread->block_size", "%ctaid.x": "thread->block"}
SPECIAL["%nctaid.x"] = "thread->blocks"
OPERATORS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "rem": "%"}
OPERATORS |= {"and": "&", "or": "|", "xor": "^"}
RELATIONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
FLOAT_FUNCTIONS = {"abs": "fabs", "min": "fmin", "max": "fmax", "sqrt": "sqrt", "fma": "fma"}
FLOAT_FUNCTIONS |= {"ex2": "exp2", "lg2": "log2"}
ROUNDINGS = {"rni": "nearbyint", "rzi": "trunc", "rmi": "floor", "rpi": "ceil"}


class Unsupported(Exception):
    pass


def identifier(name: str) -> str:
    return "p_" + name.replace("%", "R").replace("$", "D")


def bits_of(kind: str) -> int:
    return 1 if kind == "pred" else int(kind[1:])


def raw(operand: str) -> str:
    if operand in SPECIAL:
        return SPECIAL[operand]
    if re.fullmatch(r"0[dDfF][0-9A-Fa-f]{8,}", operand):
        return f"0x{operand[2:]}ull"
    if re.fullmatch(r"-?(0[xX][0-9A-Fa-f]+|\d+)U?", operand):
        return f"(u64)({operand.rstrip('U')}ull)"
    if re.fullmatch(r"[%$\w]+", operand):
        return f"(u64){identifier(operand)}"
    raise Unsupported(f"the operand {operand}")


def read(operand: str, kind: str, flush: bool = False) -> str:
    if kind == "pred":
        return f"({raw(operand)} != 0)"
    if kind[0] == "f":
        value = f"as_{kind}({raw(operand)})"
        return f"flushed({value})" if flush and kind == "f32" else value
    return f"({'s' if kind[0] == 's' else 'u'}{bits_of(kind)}){raw(operand)}"


def write(target: str, kind: str, value: str, flush: bool = False) -> str:
    if kind == "pred":
        value = f"({value}) & 1"
    elif kind[0] == "f":
        value = f"from_{kind}({f'flushed({value})' if flush and kind == 'f32' else value})"
    else:
        value = f"({'s' if kind[0] == 's' else 'u'}{bits_of(kind)})({value})"
    return f"{identifier(target)} = {value};"


def vector(operand: str) -> list[str]:
    return [part.strip() for part in operand.strip("{}").split(",")]


class Instruction:
    def __init__(self, opcode: str, operands: list[str]) -> None:
        self.opcode, self.operands = opcode, operands
        self.name, *parts = opcode.split(".")
        self.kinds = [part for part in parts if TYPE.fullmatch(part)]
        self.flags = [part for part in parts if not TYPE.fullmatch(part)]
        self.kind = self.kinds[-1] if self.kinds else ""
        self.flush = self.take("ftz") is not None

    def take(self, *choices: str) -> str | None:
        """Consumes a modifier. One that nothing consumes makes the instruction unsupported."""
        found = next((flag for flag in self.flags if flag in choices), None)
        if found:
            self.flags.remove(found)
        return found

    def source(self, index: int) -> str:
        return read(self.operands[index], self.kind, self.flush)

    def result(self, value: str, kind: str = "") -> str:
        return write(self.operands[0], kind or self.kind, value, self.flush)

    def translate(self) -> str:
        general = Instruction.floating if self.kind.startswith("f") else Instruction.integer
        code = HANDLERS.get(self.name, general)(self)
        if self.flags:
            raise Unsupported(f"the instruction {self.opcode}")
        return code

    def floating(self) -> str:
        suffix = "f" if self.kind == "f32" else ""
        values = [self.source(i) for i in range(1, len(self.operands))]
        if self.opcode.startswith("fma.rm") and self.take("rm") and suffix:
            return self.result(f"fma_down({', '.join(values)})")
        self.take("rn", "approx", "full")
        if self.name in FLOAT_FUNCTIONS:
            return self.result(f"{FLOAT_FUNCTIONS[self.name]}{suffix}({', '.join(values)})")
        if self.name in ("add", "sub", "mul", "div"):
            return self.result(OPERATORS[self.name].join(values))
        forms = {"neg": "-{0}", "rcp": "1 / {0}", "copysign": f"copysign{suffix}({{1}}, {{0}})"}
        forms["rsqrt"] = f"1 / sqrt{suffix}({{0}})"
        if self.name not in forms:
            raise Unsupported(f"the instruction {self.opcode}")
        return self.result(forms[self.name].format(*values))

    def integer(self) -> str:
        if not self.kind:
            raise Unsupported(f"the instruction {self.opcode}")
        if self.name in ("mul", "mad", "madc", "add", "addc", "sub", "subc"):
            return self.arithmetic()
        values = [self.source(i) for i in range(1, len(self.operands))]
        if self.name in OPERATORS:
            return self.result(OPERATORS[self.name].join(values))
        size = bits_of(self.kind)
        count = read(self.operands[2], "u32") if len(values) > 1 else ""
        forms = {
            "not": "~{0}",
            "neg": "-(u64){0}",
            "abs": "{0} < 0 ? -(u64){0} : {0}",
            "min": "{0} < {1} ? {0} : {1}",
            "max": "{0} > {1} ? {0} : {1}",
            "shl": f"{count} >= {size} ? 0 : (u64){{0}} << {count}",
            "shr": f"(s128){{0}} >> ({count} > {size} ? {size} : {count})",
            "clz": f"{{0}} ? __builtin_clzll({{0}}) - {64 - size} : {size}",
            "popc": "__builtin_popcountll({0})",
            "brev": f"reversed({{0}}) >> {64 - size}",
            "bfi": "inserted({0}, {1}, {2}, {3})",
            "prmt": "picked_bytes((u64){1} << 32 | {0}, {2})",
        }
        if self.kind[0] == "u":
            forms["bfe"] = "({0} >> {1}) & (((u128)1 << {2}) - 1)"
        if self.name == "shf" and self.take("wrap"):
            left = self.take("l", "r") == "l"
            forms["shf"] = "((u64){1} << 32 | {0}) " + (
                "<< ({2} & 31) >> 32" if left else ">> ({2} & 31)"
            )
        if self.name not in forms:
            raise Unsupported(f"the instruction {self.opcode}")
        return self.result(forms[self.name].format(*values))

    def arithmetic(self) -> str:
        """Sums and products, in 128 bits so that high halves and carries fall out."""
        size, kind = bits_of(self.kind), self.kind
        a, b = (f"(u128){self.source(i)}" for i in (1, 2))
        if self.name[0] == "m":
            half = self.take("lo", "hi", "wide")
            kind = f"{kind[0]}{2 * size}" if half == "wide" else kind
            a = f"(u128)(u{bits_of(kind)})({a} * {b} >> {size if half == 'hi' else 0})"
            b = "0" if self.name == "mul" else f"(u128){read(self.operands[3], kind)}"
        sign = "-" if self.name.startswith("sub") else "+"
        total = f"{a} {sign} {b}" + (f" {sign} carry" if self.name.endswith("c") else "")
        if not self.take("cc"):
            return self.result(total, kind)
        if kind[0] != "u":
            raise Unsupported(f"the instruction {self.opcode}")
        return f"{{ u128 sum = {total}; carry = sum >> {size} & 1; {self.result('sum')} }}"

    def compare(self) -> str:
        a, b = self.source(1), self.source(2)
        relation = self.flags.pop(0)
        unordered = f"__builtin_isunordered({a}, {b})"
        if relation in ("nan", "num"):
            test = unordered if relation == "nan" else f"!{unordered}"
        elif relation in RELATIONS:
            test = f"{a} {RELATIONS[relation]} {b}"
            test += f" && !{unordered}" if relation == "ne" and self.kind[0] == "f" else ""
        elif relation[:-1] in RELATIONS and relation[-1] == "u":
            test = f"{a} {RELATIONS[relation[:-1]]} {b} || {unordered}"
        else:
            raise Unsupported(f"the instruction {self.opcode}")
        return write(self.operands[0], "pred", test)

    def select(self) -> str:
        target, a, b, which = self.operands
        return f"{identifier(target)} = {raw(which)} ? {raw(a)} : {raw(b)};"

    def move(self) -> str:
        target, source = self.operands
        if "{" not in target + source:
            return f"{identifier(target)} = {raw(source)};"
        parts = vector(target if "{" in target else source)
        size = bits_of(self.kind) // len(parts)
        if "{" in source:
            packed = (
                f"(u64){read(part, f'u{size}')} << {i * size}" for i, part in enumerate(parts)
            )
            return self.result(" | ".join(packed))
        pieces = [(part, f"{raw(source)} >> {i * size}") for i, part in enumerate(parts)]
        return " ".join(write(part, f"u{size}", piece) for part, piece in pieces if part != "_")

    def convert(self) -> str:
        target, value = self.kinds[0], self.source(1)
        if rounding := self.take(*ROUNDINGS):
            value = f"{ROUNDINGS[rounding]}({value})"
        self.take("rn")
        if target[0] == "f":
            value = f"fmin(fmax({value}, 0), 1)" if self.take("sat") else value
            return self.result(f"({'float' if target == 'f32' else 'double'}){value}", target)
        if self.kind[0] == "f":
            value = f"clamped({value}, {bits_of(target)}, {int(target[0] == 's')})"
        return self.result(value, target)

    def change_space(self) -> str:
        sign = "-" if self.take("to") else "+"
        if self.take("shared"):
            return self.result(f"{self.source(1)} {sign} (u64)thread->shared")
        self.take("global", "local")
        return self.move()

    def place(self, operand: str, size: int) -> str:
        """A pointer to `size` bytes, checked unless they are a parameter."""
        space = self.take("global", "local", "param", "shared")
        base, _, offset = operand.strip("[]").partition("+")
        address = f"{raw(base)} + ({offset or 0})"
        if space == "shared":
            address = f"(u64)thread->shared + (u32)({address})"
        if space == "param":
            return f"(u8*)({address})"
        return f"reach(thread, {address}, {size}, {(space or 'generic').upper()})"

    def transfer(self) -> str:
        self.take("nc")
        self.take("v2", "v4")
        loads = self.name == "ld"
        registers, memory = self.operands if loads else reversed(self.operands)
        parts, size = vector(registers), bits_of(self.kind)
        element = f"{'s' if self.kind[0] == 's' else 'u'}{size}"
        moves = [
            f"{identifier(part)} = at[{i}];" if loads else f"at[{i}] = {raw(part)};"
            for i, part in enumerate(parts)
            if part != "_"
        ]
        pointer = self.place(memory, len(parts) * size // 8)
        return f"{{ {element}* at = ({element}*){pointer}; {' '.join(moves)} }}"

    def atomic(self) -> str:
        operation = self.take("add", "max")
        if not operation or self.kind not in ("u32", "u64"):
            raise Unsupported(f"the instruction {self.opcode}")
        kind, value = self.kind, self.source(2)
        at = f"{kind}* at = ({kind}*){self.place(self.operands[1], bits_of(kind) // 8)};"
        if operation == "add":
            change = f"{kind} old = __atomic_fetch_add(at, {value}, 0);"
        else:
            change = f"{kind} old = __atomic_load_n(at, 0); while (old < {value} && "
            change += f"!__atomic_compare_exchange_n(at, &old, {value}, 0, 0, 0)) {{}}"
        return f"{{ {at} {change} {self.result('old')} }}"

    def meet(self) -> str:
        """Sets out a barrier, a vote or a shuffle. WAIT stands where the others are waited for."""
        self.take("sync")
        start = f"thread->members = {raw(self.operands[-1])}; thread->meeting ="
        if self.name == "bar" and self.take("warp"):
            return f"{start} BARRIER; thread->value = 0; WAIT"
        if self.name == "vote":
            yes = self.operands[1]
            value = f"{'!' * yes.startswith('!')}{read(yes.lstrip('!'), 'pred')}"
            outcomes = {"ballot": "", "any": " != 0", "all": " == thread->members"}
            outcome = "thread->value" + outcomes[self.take(*outcomes) or ""]
            return f"{start} VOTE; thread->value = {value}; WAIT {self.result(outcome)}"
        target, _, in_range = self.operands[0].partition("|")
        mode = self.take("idx", "bfly")
        if self.name != "shfl" or not mode:
            raise Unsupported(f"the instruction {self.opcode}")
        source = f"source_lane(thread, {int(mode == 'bfly')}, {self.source(2)}, {self.source(3)})"
        outcome = write(target, "u32", "thread->value")
        outcome += write(in_range, "pred", "1") if in_range else ""
        start += f" SHUFFLE; thread->value = {self.source(1)}; thread->source = {source};"
        return f"{start} WAIT {outcome}"

    def branch(self) -> str:
        self.take("uni")
        return f"goto {identifier(self.operands[0])};"

    def call(self) -> str:
        self.take("uni")
        returns = self.operands[0].startswith("(")
        answer = identifier(self.operands[0].strip("() ")) if returns else "0"
        function, *rest = self.operands[1:] if returns else self.operands
        arguments = [identifier(name) for name in re.findall(r"\w+", "".join(rest))]
        listed = ", ".join([*arguments, "0"])
        return f"{identifier(function)}(thread, {answer}, (void*[]){{{listed}}});"


HANDLERS: dict[str, Callable[[Instruction], str]] = {
    "setp": Instruction.compare,
    "selp": Instruction.select,
    "mov": Instruction.move,
    "cvt": Instruction.convert,
    "cvta": Instruction.change_space,
    "ld": Instruction.transfer,
    "st": Instruction.transfer,
    "atom": Instruction.atomic,
    "bar": Instruction.meet,
    "vote": Instruction.meet,
    "shfl": Instruction.meet,
    "bra": Instruction.branch,
    "call": Instruction.call,
    "ret": lambda _: "return;",
}
