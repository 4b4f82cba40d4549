"""A generated model with its sweep, and the files that hold it."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Event:
    """`kind` is "at", "every" or "when"; `trigger` is the time, the period or the condition."""

    kind: str
    trigger: str
    assignments: dict[str, str]
    first: str = ""


@dataclass
class Table:
    kind: str
    times: list[float]
    values: list[float]


@dataclass
class Case:
    """Names that end in [a] stand for one name in each group. Expressions use earlier ones only."""

    start: float
    end: float
    groups: int = 1
    parameters: dict[str, float | list[float] | list[list[float]]] = field(default_factory=dict)
    varied: dict[str, tuple[float, float]] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    expressions: dict[str, str] = field(default_factory=dict)
    rates: dict[str, str] = field(default_factory=dict)
    initial: dict[str, str] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    nonnegative: list[str] = field(default_factory=list)
    infections: dict[str, str] = field(default_factory=dict)  # of each infected state, or ""
    disease_free: dict[str, str] = field(default_factory=dict)
    outputs: dict[str, str] = field(default_factory=dict)
    trajectories: dict[str, str] = field(default_factory=dict)
    times: list[float] = field(default_factory=list)
    method: str = ""
    mixed: bool = False  # whether to mix precisions even where that is no faster

    def model_text(self) -> str:
        lines = [f"index a, b = 1..{self.groups}"]
        lines += [f"param {name} = {value}" for name, value in self.parameters.items()]
        lines += [
            f'data {name} = {table.kind}("{name}.csv", "time", "value")'
            for name, table in self.tables.items()
        ]
        lines += [f"{name} = {text}" for name, text in self.expressions.items()]
        lines += [f"{name}' = {text}" for name, text in self.rates.items()]
        lines += [f"{name}(0) = {text}" for name, text in self.initial.items()]
        for event in self.events:
            opening = {
                "at": f"at t = {event.trigger}",
                "every": f"every {event.trigger} from {event.first}",
                "when": f"when {event.trigger}",
            }[event.kind]
            changes = ", ".join(f"{name} = {text}" for name, text in event.assignments.items())
            lines.append(f"{opening}: {changes}")
        lines += [f"nonnegative {name}" for name in self.nonnegative]
        lines += [f"infected {name}" for name in self.infections]
        lines += [f"infections {name} = {text}" for name, text in self.infections.items() if text]
        lines += [f"disease_free {name} = {text}" for name, text in self.disease_free.items()]
        return "\n".join(lines) + "\n"

    def sweep_text(self, rows: int) -> str:
        lines = ['model = "case.model"', f"time = {{ start = {self.start}, end = {self.end} }}"]
        lines += [f'solver.method = "{self.method}"'] if self.method else []
        lines += ["solver.mixed = true"] if self.mixed and self.method != "dopri5" else []
        lines += ['sample.design = "lhs"', f"sample.count = {rows}"]
        lines += [
            f"sample.vary.{name}.uniform = {list(ends)}" for name, ends in self.varied.items()
        ]
        lines += [f'outputs.{name} = "{text}"' for name, text in self.outputs.items()]
        lines += [f'trajectories.{name} = "{text}"' for name, text in self.trajectories.items()]
        lines += [f"trajectories.times = {self.times}"] if self.trajectories else []
        return "\n".join(lines) + "\n"

    def write(self, folder: Path, rows: int) -> Path:
        """Returns the sweep file."""
        (folder / "case.model").write_text(self.model_text())
        for name, table in self.tables.items():
            cells = zip(table.times, table.values, strict=True)
            lines = ["time,value", *(f"{time},{value}" for time, value in cells)]
            (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
        (folder / "case.toml").write_text(self.sweep_text(rows))
        return folder / "case.toml"
