"""Generates models with groups, each also written out flat, and solves them with SciPy."""

import math
import re

import numpy as np
from scipy.integrate import solve_ivp

END = 40
SIZES = (3, 5, 7, 9, 13, 17, 21, 33, 37)
FORCES = (
    "beta*SUM<C[a, b]*I[b]/N[b]>",
    "SUM<beta*C[a, b]*I[b]/(S[b] + I[b] + R[b])>",
    "beta*SUM<C[a, b]*I[b]>*size/everyone",
    "beta*(2*I[a]/N[a] + SUM<C[a, b]*(I[b]/N[b])^1.1>)",
)
EXTRAS = (
    "*(1 + 0.3*sin(t/3 + p[a]))",
    "*exp(-20*q[a]*I[a]/N[a])",
    "/(1 + sqrt(0.01 + W))",
    "*if(t > 5 + 20*p[a], 0.7, 1)",
    "*open[a]",
    "*(1 + tanh(q[a]*R[a]/N[a]))",
)
OUTPUTS = {
    "last": "final(R[a])",
    "middle": "at(I[a], 11.5)",
    "cases": "integral(new[a])",
    "top": "peak(I[a]/N[a])",
    "busiest": "peak(new[a])",
    "arrival": "first_time(R[a] > 0.01*N[a])",
    "highest": "peak(SUM<I[b]>)",
    "when": "peak_time(SUM<I[b]>)",
}


def matrix_of(random, size):
    """Dense, banded, or sparse with one place that all others visit."""
    apart = abs(np.subtract.outer(range(size), range(size)))
    hub = (np.arange(size) == size // 2) | (random.random((size, size)) < 2 / size)
    links = [apart >= 0, (apart <= 1) | (apart == size - 1), hub | (apart == 0)][random.integers(3)]
    weights = random.uniform(0.5, 1.5, (size, size)) * links
    return weights / weights.sum(1, keepdims=True)


class GroupedModel:
    def __init__(self, seed, size=None):
        random = np.random.default_rng(seed)
        self.size = size = size or SIZES[seed % len(SIZES)]
        self.arrays = {
            "N": random.uniform(1e3, 1e5, size),
            "p": random.uniform(0.1, 0.9, size),
            "q": random.uniform(0.1, 0.9, size) * (random.random(size) < 0.7),
            "C": matrix_of(random, size),
        }
        extras = "".join(extra for extra in EXTRAS if random.random() < 0.4)
        ageing = 0.02 * (random.random() < 0.6)
        self.pulse = random.random() < 0.5
        self.closes = "open" in extras
        self.lets = [
            ("everyone", "SUM<S[b] + I[b] + R[b]>"),
            ("new[a]", f"S[a]*{random.choice(FORCES)}{extras}"),
        ]
        self.rates = [
            ("S[a]", f"-new[a] + 0.01*q[a]*R[a] + {ageing}*(BEFORE<S> - S[a])"),
            ("I[a]", "new[a] - (0.1 + 0.2*p[a])*I[a]"),
            ("R[a]", "(0.1 + 0.2*p[a])*I[a] - 0.01*q[a]*R[a]"),
            ("W", "SUM<I[b]>/everyone - W/4"),
        ]
        self.starts = [("S[a]", "N[a]"), ("I[a]", "1 + 9*q[a]"), ("R[a]", "0"), ("W", "0")]
        self.starts += [("open[a]", "1")] * self.closes

    def statements(self):
        lines = [f"{name} = {value}" for name, value in self.lets]
        lines += [f"{name}' = {value}" for name, value in self.rates]
        lines += [f"{name}(0) = {value}" for name, value in self.starts]
        lines += ["when I[a] > 0.02*N[a]: open[a] = 0.6"] * self.closes
        return lines + ["at t = 8: S[a] = (1 - 0.3*p[a])*S[a]"] * self.pulse + ["nonnegative I[a]"]

    @staticmethod
    def indexed(text):
        text = re.sub("SUM<(.*?)>", r"sum(b, \1)", text)
        return re.sub("BEFORE<(.*?)>", r"if(a == 1, 0, \1[a - 1])", text)

    def flat(self, text, a):
        """For group a, with the arrays' entries as numbers."""

        def for_group(term, index, label):
            return re.sub(rf"\b{index}(?=[],])", str(label), term)

        def entry(found):
            labels = found[2].split(", ")
            if found[1] not in self.arrays:
                return "_".join([found[1], *labels])
            return repr(float(self.arrays[found[1]][tuple(int(one) - 1 for one in labels)]))

        def total(found):
            return f"({' + '.join(for_group(found[1], 'b', b + 1) for b in range(self.size))})"

        text = re.sub("BEFORE<(.*?)>", "0" if a == 1 else rf"\1[{a - 1}]", text)
        return re.sub(r"(\w+)\[(.*?)]", entry, for_group(re.sub("SUM<(.*?)>", total, text), "a", a))

    def each(self, text):
        groups = range(1, self.size + 1) if re.search(r"\[a", text) else [1]
        return [self.flat(text, a) for a in groups]

    def text(self):
        lines = [f"index a, b = 1..{self.size}; param beta = 0.5; param size = {self.size}"]
        for name, values in self.arrays.items():
            lines += [f"param {name}[{'a, b' if values.ndim > 1 else 'a'}] = {values.tolist()}"]
        return "\n".join(lines + [self.indexed(line) for line in self.statements()])

    def flat_text(self):
        lines = [flat for line in self.statements() for flat in self.each(line)]
        return "\n".join([f"param beta = 0.5; param size = {self.size}", *lines])

    def outputs(self):
        return {name: self.indexed(text) for name, text in OUTPUTS.items()}

    def flat_outputs(self):
        each = {name: self.each(text) for name, text in OUTPUTS.items()}
        return {f"{name}_{a}": one for name, all in each.items() for a, one in enumerate(all)}

    def by_scipy(self, beta):
        """The outputs `last`, `middle` and `cases`, by DOP853 from each stop to the next."""
        size, people, shares = self.size, self.arrays["N"], self.arrays["p"]
        names = [one for name, _ in self.rates for one in self.each(name)]
        code = [one for name, value in self.lets for one in self.each(f"{name} = {value}")]
        rates = [one for name, value in self.rates for one in self.each(f"{name}={value}")]
        values = [rate.partition("=")[2] for rate in rates] + self.each("new[a]")
        source = "\n".join([*code, f"rates = [{', '.join(values)}]"])
        source = source.replace("^", "**").replace("if(t >", "choose(now >")
        compiled = compile(source, "model", "exec")
        known = vars(math) | {"beta": beta, "size": size, "choose": lambda c, x, y: x if c else y}
        known |= dict.fromkeys(self.each("open[a]"), 1.0)

        def slope(t, y):
            exec(compiled, known | dict(zip(names, y, strict=False)) | {"t": t}, found := {})
            return found["rates"]

        def closing(a):
            def gap(_t, y):
                return y[size + a] - 0.02 * people[a]

            gap.terminal, gap.group = True, a
            return gap

        y = np.concatenate([people, 1 + 9 * self.arrays["q"], np.zeros(2 * size + 1)])
        t, gaps, found = 0.0, [closing(a) for a in range(size * self.closes)], {}
        for stop in sorted([8, 11.5, *(5 + 20 * shares), END]):
            while t < stop:
                known["now"] = (t + stop) / 2
                path = solve_ivp(slope, (t, stop), y, "DOP853", events=gaps, rtol=1e-12, atol=1e-12)
                t, y = path.t[-1], path.y[:, -1]
                for gap in [g for g, met in zip(gaps, path.t_events, strict=True) if len(met)]:
                    known[f"open_{gap.group + 1}"] = 0.6
                    gaps.remove(gap)
            if stop == 8 and self.pulse:
                y[:size] *= 1 - 0.3 * shares
            if stop == 11.5:
                found["middle"] = y[size : 2 * size].copy()
        return found | {"last": y[2 * size : 3 * size], "cases": y[-size:]}
