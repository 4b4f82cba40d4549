"""The least dose that is enough, for a response that falls, or that falls and then rises. Each
sample meets the target in an interval of doses, whose ends have a closed form."""

import numpy as np

from trial import Bench, Finding, judge

MODELS = [
    "I' = (need - dose)*I",
    "I' = ((dose - need - width)^2 - width^2)*I",
]


def trial(seed: int, bench: Bench) -> Finding:
    random = np.random.default_rng(seed)
    count = int(random.choice([1, 1, 20, 500]))
    has_window = seed % 2
    width = 10 ** random.uniform(-2.5, -0.5)
    spread = width * random.uniform(0.1, 1.5) if has_window else random.uniform(0, 0.3)
    needs = random.uniform(0.05, 0.7) + spread * random.random(count)
    needs = needs.round(3) if random.random() < 0.3 else needs
    ends = needs + (2 * width if has_window else np.inf)
    probability = float(random.choice([0.1, 0.5, 0.95, 1]))
    doses = random.permutation(np.linspace(0, 1.5, random.integers(3, 20))).tolist()

    model = f"param dose = 0; param need = 1; param width = 1; {MODELS[has_window]}; I(0) = 1"
    draws = bench.table("d.csv", {"need": needs, "width": np.full(count, width)})
    text = f"time.end = 5\ngrid.dose = {doses}\noutputs.left = 'final(I)'\n"
    bench("run", bench.sweep(model, text + f"sample = {{ design = 'table', file = '{draws}' }}"))
    flags = ["--over", "dose", "--target", "left < 1", "--probability", probability, "--refine"]
    reply = bench("threshold", "s.h5", *flags)
    enough = [x for x in np.sort(needs) if ((needs <= x) & (x < ends)).mean() >= probability]
    right = enough[0] if enough else np.nan
    [found] = reply.column("dose") or [np.inf]
    is_right = np.isclose(found, right, 0, 1e-6, equal_nan=True)
    return judge(reply, [] if is_right else [f"it is {right}, not {found}"], "no value of dose")
