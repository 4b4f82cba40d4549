"""What a PTX instruction costs a GPU."""

import re
from dataclasses import dataclass

# A change of sign is part of the instruction that reads the value.
ARITHMETIC = re.compile(r"(add|sub|mul|fma|div|rcp|sqrt|rsqrt|ex2|lg2|min|max|setp|cvt)\b.*")
# Machine code has no instructions for these: they only rename registers, or read a parameter.
FREE = re.compile(r"(mov|cvta|ld\.param|st\.param)\b.*")
# What ptxas 13.0 makes of these for sm_89, in operations of the float64 units.
EXPANDED = {"div.rn.f64": 9, "rcp.rn.f64": 6, "sqrt.rn.f64": 9, "cvt.rn.ftz.f32.f64": 2}


@dataclass(frozen=True)
class Cost:
    instructions: int = 0
    float64: int = 0
    float32: int = 0

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(
            self.instructions + other.instructions,
            self.float64 + other.float64,
            self.float32 + other.float32,
        )


def cost_of(opcode: str) -> Cost:
    if FREE.fullmatch(opcode):
        return Cost()
    count = EXPANDED.get(opcode, 1)
    kinds = opcode.split(".") if ARITHMETIC.fullmatch(opcode) else []
    return Cost(count, count * ("f64" in kinds), int("f32" in kinds and "f64" not in kinds))
