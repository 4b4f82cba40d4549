"""Turns a PTX module into a shared library: ptx_to_c.py MODULE.ptx LIBRARY.so COMPILER

Each kernel NAME becomes `void p_NAME(Thread*, void*, void** arguments)`, which runs one thread
up to its next meeting with others, and `sizes_NAME`, the sizes of its parameters ending in 0.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

from ptx_costs import Cost, cost_of
from ptx_instructions import Instruction, Unsupported, bits_of, identifier, raw

VARIABLE = re.compile(
    r"\.(?:param|local|global|shared) (?:\.align (\d+) )?\.(\w+) (?:\.ptr )?(?:\.global )?"
    r"(?:\.align \d+ )?([\w$]+)(?:\[(\d+)\])?(?: = (.*))?"
)
FUNCTION = re.compile(
    r"(?:\.visible |\.weak )?\.(entry|func) (?:\((.*?)\) )?([\w$]+) ?(?:\((.*?)\))?(.*)"
)
PROTOTYPE = "void {}(Thread* thread, void* answer, void** arguments)"


def statements(ptx: str) -> list[str]:
    """Statements, labels and the braces of scopes, with their spaces tidied."""
    ptx = re.sub(r"//.*", "", ptx.split(".section")[0])
    ptx = re.sub(r"^\s*\.(loc|file|version|target|address_size)\b.*", "", ptx, flags=re.MULTILINE)
    token = r"[{}]|[\w$]+:|(?:\.visible\s+|\.weak\s+)?\.(?:entry|func)\b[^{;]*;?|[^\s;][^;]*"
    return [" ".join(found.rstrip(";").split()) for found in re.findall(token, ptx)]


def variable(declaration: str) -> tuple[str, int, re.Match[str]]:
    """The name and size in bytes."""
    found = VARIABLE.fullmatch(declaration.strip())
    if not found:
        raise Unsupported(f"the declaration {declaration}")
    return identifier(found[3]), bits_of(found[2]) // 8 * int(found[4] or 1), found


class Module:
    def __init__(self, calls_meet: bool) -> None:
        self.calls_meet = calls_meet  # whether threads may meet inside a function that is called
        self.lines: list[str] = []
        self.constants: list[str] = []
        self.opening = ""  # what the next scope starts with, if it is a function's body
        self.depth = 0
        self.local_bytes = 0
        self.runs: list[Cost] = []  # of instructions without a branch
        self.in_run = False
        self.shared_bytes = 0
        self.frames = 0
        self.has_frame = False
        self.frame: dict[str, str] = {}  # the variables that last from one meeting to the next
        self.frame_line = 0
        self.hidden: list[tuple[int, str]] = []  # those that a scope at this depth declares again

    def add(self, statement: str) -> None:
        if statement in "{}":
            self.depth += 1 if statement == "{" else -1
            self.lines.append(self.opening or statement)
            while self.hidden and self.hidden[-1][0] > self.depth:
                self.lines.append(f'#pragma pop_macro("{self.hidden.pop()[1]}")')
            if self.opening:
                self.frame_line, self.opening, self.in_run = len(self.lines) - 1, "", False
            elif self.depth == 0 and self.has_frame:
                self.finish_frame()
        elif found := FUNCTION.fullmatch(statement):
            self.add_function(found)
        elif statement.endswith(":"):
            self.lines.append(f"{identifier(statement[:-1])}:;")
            self.in_run = False
        elif statement.startswith(".reg"):
            self.add_registers(statement.split(" ", 2)[2])
        elif statement.startswith((".param", ".local", ".global", ".shared")):
            self.add_variable(statement)
        elif not statement.startswith(".pragma"):
            self.add_instruction(statement)

    def add_function(self, found: re.Match[str]) -> None:
        kind, answer, name, parameters, directives = found.groups()
        if not re.fullmatch(r"( ?\.(maxntid|minnctapersm) [\d, ]+)* ?", directives):
            raise Unsupported(f"the directive {directives}")
        declared = [variable(text) for text in (parameters or "").split(",") if text.strip()]
        prototype = PROTOTYPE.format(identifier(name))
        self.lines.append(prototype + ";")
        self.has_frame = kind == "entry" or self.calls_meet
        if kind == "entry":
            sizes = ", ".join(str(size) for _, size, _ in declared)
            most = re.search(r"maxntid (\d+)", directives)
            self.lines.append(f"const u32 sizes_{name}[] = {{{sizes}, 0}};")
            self.lines.append(f"const u32 most_threads_{name} = {most[1] if most else 1024};")
        names = [f"u8* {entry[0]} = arguments[{i}];" for i, entry in enumerate(declared)]
        names += [f"u8* {variable(answer)[0]} = answer;"] if answer else []
        self.opening = f"{prototype} {{ u64 carry = 0; {' '.join(names)}"

    def finish_frame(self) -> None:
        """Moves the variables into a frame, and lets the function go on from its last meeting."""
        self.lines[self.frame_line] += "\n".join(
            [
                f" struct {{ void* resume; {' '.join(self.frame.values())} }}* frame;",
                *(f"#define {name} frame->{name}" for name in self.frame),
                f"frame = thread->frame(thread, {self.frames}, sizeof *frame);",
                "goto *(thread->waiting ? frame->resume : &&beginning); beginning:;",
            ]
        )
        self.lines += [f"#undef {name}" for name in self.frame]
        self.frame, self.has_frame, self.frames = {}, False, self.frames + 1

    def declare(self, name: str, declaration: str) -> None:
        if self.has_frame and self.depth == 1:
            self.frame[name] = declaration
        elif self.calls_meet and re.fullmatch(r"p_(param|retval)\d+", name):
            own = f"{name}_{len(self.lines)}"
            self.frame[own] = declaration.replace(name, own)
            self.lines += [f"#undef {name}", f"#define {name} {own}"]
        elif name in self.frame:
            self.hidden.append((self.depth, name))
            self.lines += [f'#pragma push_macro("{name}")', f"#undef {name}", declaration]
        else:
            self.lines.append(declaration)

    def add_registers(self, names: str) -> None:
        if found := re.fullmatch(r"([%\w]+)<(\d+)>", names):
            names = ",".join(f"{found[1]}{i}" for i in range(int(found[2])))
        for name in (identifier(name.strip()) for name in names.split(",")):
            self.declare(name, f"u64 {name};")

    def add_variable(self, declaration: str) -> None:
        name, size, found = variable(declaration)
        aligned = f"_Alignas({max(int(found[1] or 8), 8)})"
        self.local_bytes += size if declaration.startswith(".local") else 0
        if declaration.startswith(".shared"):
            self.lines.append(f"#define {name} {self.shared_bytes}")
            self.shared_bytes += -(-size // 16) * 16
            return
        if not declaration.startswith(".global"):
            self.declare(name, f"{aligned} u8 {name}[{size}];")
            return
        values = ", ".join(raw(value.strip()) for value in (found[5] or "0").strip("{}").split(","))
        self.lines.append(
            f"static {aligned} u{bits_of(found[2])} {name}[{found[4] or 1}] = {{{values}}};"
        )
        self.constants.append(f"{{(u64){name}, {size}}}")

    def add_instruction(self, statement: str) -> None:
        found = re.fullmatch(r"(?:@(!?)([%\w]+) )?([a-z][\w.]*) ?(.*)", statement)
        if not found or self.depth == 0:
            raise Unsupported(f"the statement {statement}")
        if not self.in_run:
            self.lines.append(f"thread->enter(thread, {len(self.runs)}, costs + {len(self.runs)});")
            self.runs.append(Cost())
        self.runs[-1] += cost_of(found[3])
        self.in_run = not found[3].startswith(("bra", "ret", "vote", "bar", "shfl"))
        operands = [part.strip() for part in re.findall(r"\{.*?\}|\(.*?\)|[^,\s][^,]*", found[4])]
        code = self.with_waits(Instruction(found[3], operands).translate(), found[3])
        self.lines.append(
            f"if ({found[1]}{identifier(found[2])}) {{ {code} }}" if found[2] else code
        )

    def with_waits(self, code: str, opcode: str) -> str:
        """A thread that must wait returns from all its functions, and later calls them again."""
        number = len(self.lines)
        label, mark = f"resume_{number}:;", f"frame->resume = &&resume_{number};"
        if "WAIT" in code and not self.has_frame:
            raise Unsupported("a meeting outside a kernel")
        if opcode.startswith("call") and self.calls_meet:
            return f"{mark} {label} {code} if (thread->waiting) return;"
        wait = f"thread->waiting = {number}; {mark} return; {label} thread->waiting = 0;"
        return code.replace("WAIT", wait)

    def text(self) -> str:
        table = ", ".join([*self.constants, "{0, 0}"])
        ending = [f"const Extent constants[] = {{{table}}};"]
        ending += [f"const u32 local_bytes = {self.local_bytes};"]
        ending += [f"const u32 shared_bytes = {self.shared_bytes};"]
        costs = ", ".join(f"{{{r.instructions}, {r.float64}, {r.float32}}}" for r in self.runs)
        opening = ['#include "ptx_runtime.h"', f"static const Cost costs[] = {{{costs}}};"]
        return "\n".join([*opening, *self.lines, *ending, ""])


def translate(ptx: str) -> str:
    module = Module(calls_meet="shfl.sync" in ptx)
    for statement in statements(ptx):
        module.add(statement)
    return module.text()


def main() -> None:
    source, library = map(Path, sys.argv[1:3])
    try:
        code = translate(source.read_text())
    except Unsupported as error:
        sys.exit(f"the stand-in driver does not know {error}")
    flags = ["-O0", "-w", "-shared", "-fPIC", "-ffp-contract=off", f"-I{Path(__file__).parent}"]
    made = library.with_suffix(f".{os.getpid()}")
    command = [*sys.argv[3].split(), *flags, "-xc", "-", "-lm", "-o", str(made)]
    subprocess.run(command, input=code, text=True, check=True)
    made.rename(library)


if __name__ == "__main__":
    main()
