from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from episweep._listener import Listener

_Given: TypeAlias = dict[str, list[bytes]]

class InputError(ValueError): ...

class CompiledFunction:
    def __init__(
        self, given: _Given, inputs: list[str], texts: dict[str, str], listener: Listener
    ) -> None: ...
    def texts(self) -> dict[str, str]: ...
    def parameters(self) -> list[str]: ...
    def outputs(self) -> list[tuple[str, str, list[int], int]]: ...
    def solve(
        self,
        inputs: list[NDArray[np.float64]],
        results: list[NDArray[np.float64]],
        codes: NDArray[np.uint8],
        listener: Listener,
    ) -> None: ...

version: str
statuses: list[str]

def options_of_commands() -> dict[str, list[tuple[str, bool, bool]]]: ...
def call(
    name: str, given: _Given, program: bytes, listener: Listener
) -> list[tuple[str, int, NDArray[np.float64], list[str]]]: ...
def toml_text(sweep: dict[str, Any]) -> str: ...
def key_path(text: bytes, line: int, column: int) -> str: ...
