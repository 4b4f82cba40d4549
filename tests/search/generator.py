"""Makes a plausible epidemic model, with a sweep of it, from a seed."""

import math
import random
from collections import defaultdict
from itertools import pairwise

from case import Case, Event, Table

UNITS_IN_DAYS = [1, 1, 1, 1, 7, 365, 1 / 24]
POPULATIONS = [1, 1, 1e-3, 1e3, 1e5, 1e6, 6e7, 8e9]


def rounded(value: float) -> float:
    return float(f"{value:.4g}")


class Generator:
    """Rates and times are chosen in days, and written in the model's own unit."""

    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.unit = self.random.choice(UNITS_IN_DAYS)
        self.days = self.random.choice([120, 365, 365, 730, 730, 1460])
        start = 2020 if self.unit == 365 else self.random.choice([0, 0, 0, 0, 100, -30])
        self.case = Case(start, start + self.days / self.unit, mixed=seed % 2 == 1)
        self.case.groups = self.random.choice([1, 1, 1, 1, 1, 2, 2, 3])
        self.population = self.random.choice(POPULATIONS)
        self.flows: dict[str, list[str]] = defaultdict(list)
        self.factors: list[str] = []  # of the contact rate
        self.ranges: dict[str, tuple[float, float]] = {}
        self.quantities = ["ill", "ill", "cases", "sum(b, S[b])", "ill/people", "contact"]
        self.conditions: list[str] = []

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def between(self, low: float, high: float) -> float:
        return math.exp(self.random.uniform(math.log(low), math.log(high)))

    def parameter(self, name: str, low: float, high: float, origin: float = 0) -> str:
        """A parameter in this range, which the sweep may vary by up to a half."""
        value = rounded(self.between(low, high))
        self.case.parameters[name] = origin + value
        self.ranges[name] = (origin + max(low, value / 1.5), origin + min(high, value * 1.5))
        return name

    def rate(self, name: str, low: float, high: float) -> str:
        return self.parameter(name, low * self.unit, high * self.unit)

    def duration(self, name: str, low: float, high: float) -> str:
        return self.parameter(name, low / self.unit, high / self.unit)

    def moment(self, name: str, earliest: float, latest: float) -> str:
        """Between two shares of the span."""
        span = self.days / self.unit
        return self.parameter(name, earliest * span, latest * span, self.case.start)

    def share_of_people(self, name: str, low: float, high: float) -> str:
        return self.parameter(name, low * self.population, high * self.population)

    def flow(self, source: str, target: str, rate: str) -> None:
        for name, sign in ((source, "-"), (target, "+")):
            if name:
                self.flows[name].append(f"{sign} {rate}")
                self.case.initial.setdefault(name, "0")

    def compartments(self) -> None:
        case = self.case
        self.parameter("R_0", 0.8, 6)
        self.rate("gamma", 1 / 20, 1 / 2.5)
        case.parameters["size[a]"] = [
            rounded(self.population * self.between(0.5, 2) / case.groups)
            for _ in range(case.groups)
        ]
        case.parameters["C[a, b]"] = [
            [
                rounded(self.between(0.5, 1) if a == b else self.between(1e-3, 0.5))
                for b in range(case.groups)
            ]
            for a in range(case.groups)
        ]
        self.parameter("seeded", 1e-9, 1e-2)
        case.initial = {"S[a]": "size[a]*(1 - seeded)", "I[a]": "size[a]*seeded"}
        stages = [*["E[a]", "F[a]"][: self.random.choice([0, 1, 1, 1, 2])], "I[a]"]
        self.flow("S[a]", stages[0], "new[a]")
        for source, target in pairwise(stages):
            self.flow(source, target, f"{self.rate('sigma', 1 / 14, 1)}*{source}")
        self.flow("I[a]", "R[a]", "gamma*I[a]")
        if self.chance(0.3) and case.groups < 3:
            self.flow("I[a]", "H[a]", f"{self.rate('eta', 1e-3, 0.03)}*I[a]")
            self.flow("H[a]", "R[a]", f"{self.rate('discharge', 0.03, 0.2)}*H[a]")
            self.quantities.append("sum(b, H[b])")
        if self.chance(0.6):
            self.flow("R[a]", "S[a]", f"{self.rate('omega', 1 / 2000, 1 / 60)}*R[a]")
        if self.chance(0.25):
            self.flow("I[a]", "", f"{self.rate('alpha', 1e-4, 0.05)}*I[a]")
        case.infections = {stage: "" for stage in stages} | {stages[0]: "new[a]"}

    def season(self) -> None:
        self.parameter("swing", 0.05, 0.9)
        year = self.duration("year", *self.random.choice([(300, 400), (300, 400), (25, 200)]))
        angle = f"2*pi*(t - {self.moment('phase', 0.01, 1)})/{year}"
        self.factors.append(
            self.random.choice(
                [
                    f"(1 + swing*cos({angle}))",
                    f"(1 + swing*sin({angle}))",
                    f"exp(swing*cos({angle}))",
                    f"(1 - swing + 2*swing*((1 + cos({angle}))/2)"
                    f"^{self.random.choice([2, 8, 40])})",
                    f"(1 - swing + swing*max(0, 2*sin({angle})))",
                    f"(1 - swing*abs(sin({angle})))",
                    f"if(mod(t, {year}) < 0.7*{year}, 1, 1 - swing)",
                ]
            )
        )

    def lockdown(self) -> None:
        cut = self.parameter("cut", 0.4, 0.97)
        form = self.random.choice(
            ["window", "window", "smooth", "ramp", "trigger", "trigger", "fear"]
        )
        if form == "trigger":
            self.share_of_people("alarm", 1e-4, 0.03)
            self.parameter("relief", 1e-4, 0.5)
            self.case.initial["locked"] = "0"
            self.case.events.append(Event("when", "ill > alarm", {"locked": "1"}))
            self.case.events.append(Event("when", "ill < relief*alarm", {"locked": "0"}))
            self.factors.append(f"(1 - {cut}*locked)")
            self.quantities.append("locked")
            self.conditions.append("ill >= alarm")
            return
        if form == "fear":
            self.factors.append(f"1/(1 + (ill/{self.share_of_people('alarm', 1e-4, 0.03)})^2)")
            return
        begins, ends = self.moment("begins", 0.02, 0.2), self.moment("ends", 0.25, 0.7)
        ramp = self.duration("ramp", 0.2, 15)
        self.factors.append(
            {
                "window": f"if(t > {begins} and t < {ends}, 1 - {cut}, 1)",
                "smooth": f"(1 - {cut}*(tanh((t - {begins})/{ramp})"
                f" - tanh((t - {ends})/{ramp}))/2)",
                "ramp": f"(1 - {cut}*(t < {ends})*min(1, max(0, (t - {begins})/{ramp})))",
            }[form]
        )

    def gathering(self) -> None:
        u = f"((t - {self.moment('feast', 0.1, 0.9)})/{self.duration('width', 0.1, 3)})"
        shape = self.random.choice(
            [f"exp(-{u}^2)", f"1/(1 + {u}^8)", f"1/(1 + {u}^2)^2", f"(abs({u}) < 1)"]
        )
        self.factors.append(f"(1 + {self.parameter('crowd', 1, 10)}*{shape})")

    def weather(self) -> None:
        step = self.random.choice([7, 30, 30]) * max(1, self.days // 365) / self.unit
        count = math.ceil((self.case.end - self.case.start) / step) + 2
        self.case.tables["rain"] = Table(
            self.random.choice(["linear", "step"]),
            [self.case.start + (i - 0.37) * step for i in range(count)],
            [rounded(self.between(0.3, 1.8)) for _ in range(count)],
        )
        self.factors.append("rain")

    def stock(self) -> None:
        self.case.initial["D"] = self.share_of_people("stock", 0.01, 0.6)
        self.rate("pace", 5e-4, 0.02)
        doses = self.random.choice(["pace*sum(b, size[b])", "pace*sum(b, S[b])"])
        self.case.expressions["doses"] = f"if(D > 0, {doses}, 0)"
        self.flow("D", "", "doses")
        self.flow("S[a]", "R[a]", "doses*S[a]/people")
        if self.chance(0.4):
            period, first = self.duration("resupply", 40, 200), self.moment("delivery", 0.1, 0.5)
            self.case.events.append(Event("every", period, {"D": "D + stock/3"}, first))
        self.quantities.append("doses")
        self.conditions += ["D <= 0", "D <= 0"]

    def cap(self) -> None:
        self.rate("tau", 0.01, 0.4)
        self.share_of_people("beds", 1e-5, 0.02)
        self.case.expressions["treated[a]"] = self.random.choice(
            [
                "tau*min(I[a], beds)",
                "tau*I[a]/(1 + I[a]/beds)",
                "tau*(I[a] - max(I[a] - beds, 0)/2)",
            ]
        )
        self.flow("I[a]", "R[a]", "treated[a]")
        self.quantities.append("sum(b, treated[b])")

    def campaigns(self) -> None:
        self.parameter("reach", 0.05, 0.7)
        moves = {"S[a]": "(1 - reach)*S[a]", "R[a]": "R[a] + reach*S[a]"}
        first = self.moment("campaign", 0.05, 0.6)
        self.case.events.append(
            self.random.choice(
                [
                    Event("at", first, moves),
                    Event("every", self.duration("interval", 30, 365), moves, first),
                    Event("when", f"ill > {self.share_of_people('outbreak', 1e-4, 0.02)}", moves),
                    Event("at", first, {"I[a]": "I[a] + 1e-7*S[a]", "S[a]": "S[a] - 1e-7*S[a]"}),
                ]
            )
        )

    def vectors(self) -> None:
        """Mosquitoes, as shares of their population, which carry all of the infection."""
        self.rate("death", 1 / 30, 1 / 7)
        self.case.initial["M"] = "1"
        self.flow("", "M", "death*(1 - M)")
        self.flow("M", "Z", "death*M*ill/people")
        self.flow("Z", "", "death*Z")
        self.case.infections["Z"] = "death*M*ill/people"
        self.quantities.append("Z")

    def transmission(self) -> None:
        case = self.case
        own = [name for name in case.initial if name.endswith("[a]")]
        if self.chance(0.4):
            self.rate("mu", 1 / 30000, 1 / 1000)
            self.flow("", "S[a]", "mu*size[a]")
            for name in own:
                self.flow(name, "", f"mu*{name}")
        pressure = "sum(b, C[a, b]*I[b]/N[b])" if "Z" not in case.initial else "Z"
        if self.chance(0.15):
            pressure += f"/(1 + {self.parameter('saturation', 1, 300)}*ill/people)"
        case.expressions = {
            "N[a]": " + ".join(own) if self.chance(0.5) else "size[a]",
            "people": "sum(b, N[b])",
            "ill": "sum(b, I[b])",
            "contact": "*".join(["R_0*gamma", *self.factors]),
            "new[a]": f"contact*S[a]*{pressure}",
            "cases": "sum(b, new[b])",
        } | case.expressions
        case.rates = {
            name: " ".join(terms).removeprefix("+ ") for name, terms in self.flows.items()
        }
        case.nonnegative = list(case.rates) if self.chance(0.6) else []

    def outputs(self) -> None:
        case = self.case
        level = rounded(self.population * self.between(1e-12, 0.02))
        self.conditions += [
            f"ill > {level}",
            f"ill < {level} and t > {self.moment('late', 0.1, 0.8)}",
        ]
        forms = ["final({})", "integral({})", "peak({})", "trough({})", "at({}, late)"]
        forms += ["final({0})/(1 + peak({0}))"]
        for number in range(self.random.randint(2, 4)):
            form = self.random.choice(forms)
            case.outputs[f"y{number}"] = form.format(self.random.choice(self.quantities))
        case.outputs["left"] = "final(ill)"
        if self.chance(0.5):
            case.outputs["turn"] = self.random.choice(["peak_time(ill)", "trough_time(ill)"])
        if self.chance(0.7):
            case.outputs["first"] = f"first_time({self.random.choice(self.conditions)})"
        if self.chance(0.15):
            case.outputs["reproduction"] = "r0()"
            healthy = [name for name in case.rates if name not in case.infections]
            case.disease_free = {name: case.initial[name] for name in healthy} | {"S[a]": "size[a]"}
        if self.chance(0.3):
            case.trajectories = {
                "course": self.random.choice(self.quantities),
                "counts": "incidence(cases)",
            }
            case.times = [case.start + (case.end - case.start) * i / 8 for i in range(8)] + [
                case.end
            ]

    def make(self) -> Case:
        self.compartments()
        features = {self.season: 0.55, self.lockdown: 0.65, self.gathering: 0.15, self.weather: 0.2}
        features |= {self.stock: 0.3, self.cap: 0.3, self.campaigns: 0.3, self.vectors: 0.12}
        for feature, probability in features.items():
            if self.chance(probability):
                feature()
        self.transmission()
        self.outputs()
        names = {"R_0", *self.random.sample(sorted(self.ranges), min(5, len(self.ranges)))}
        self.case.varied = {name: self.ranges[name] for name in sorted(names)}
        self.case.method = self.random.choices(["", "dopri5", "auto"], [92, 6, 2])[0]
        return self.case


def generate(seed: int) -> Case:
    return Generator(seed).make()
