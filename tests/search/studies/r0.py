"""R0 of a disease with a vector, in closed form, with its indices by the complex step. A switch or
a corner may lie very near, the vectors may die out, and the shares may add up to more than 1."""

import cmath
from collections.abc import Callable
from typing import Any

import numpy as np

from trial import Bench, Finding, judge

MODEL = """share = {protection}*(1 - nets - 0.5*cover); M = Sv + Iv
    bitten = share*beta*S*M*(Iv/M)/(S + I); biting = beta*Sv*I/(S + I)
    S' = 0.01*(N - S) - bitten; I' = bitten - gamma*I
    Sv' = births*M - (deaths + M/1e4)*Sv - biting; Iv' = biting - (deaths + M/1e4)*Iv
    S(0) = N; I(0) = 1; Sv(0) = 100; Iv(0) = 0
    infected I, Iv; infections I = bitten; infections Iv = biting"""
PROTECTIONS: dict[str, Callable[[complex], complex]] = {
    "if(cover >= 0.5, 0.6, 1)": lambda cover: 0.6 if cover.real >= 0.5 else 1,
    "(1 - min(cover, 0.5))": lambda cover: 1 - (cover if cover.real < 0.5 else 0.5),
    "(1 + abs(cover - 0.5))": lambda cover: 1 + (cover - 0.5) * np.sign(cover.real - 0.5),
    "1/(1 + floor(4*cover))": lambda cover: 1 / (1 + np.floor(4 * cover.real)),
    "exp(-40*cover^2)": lambda cover: cmath.exp(-40 * cover**2),
}


def exact(protection: str, values: dict[str, Any]) -> complex:
    cover, beta, births = values["cover"], values["beta"], values["births"]
    share = PROTECTIONS[protection](cover) * (1 - values["nets"] - 0.5 * cover)
    vectors = 1e4 * (births - values["deaths"])
    return cmath.sqrt(share * beta**2 * vectors / (values["N"] * values["gamma"] * births))


def trial(seed: int, bench: Bench) -> Finding:
    random = np.random.default_rng(seed)
    protection = list(PROTECTIONS)[seed % len(PROTECTIONS)]
    values = {
        "cover": 0.5 + random.choice([-0.4, 0.4]) * 10 ** random.uniform(-7, 0),
        "nets": random.uniform(0, 0.8),
        "beta": 10 ** random.uniform(-1, 0),
        "gamma": 10 ** random.uniform(-2, 0),
        "births": random.uniform(0.1, 0.2),
        "deaths": random.uniform(0.01, 0.15),
        "N": 10 ** random.uniform(1, 6),
    }
    lines = "".join(f"param {name} = 1\n" for name in values)
    flags = [word for name, value in values.items() for word in ("--set", f"{name}={value}")]
    reply = bench("r0", bench.write("m.model", lines + MODEL.format(protection=protection)), *flags)
    if values["nets"] + 0.5 * values["cover"] > 1:
        is_refused = reply.status == 2 and "below zero" in reply.said
        reply.status = 0
        return judge(reply, [] if is_refused else ["transmission is negative"], "below zero")
    found = reply.column("value")
    if values["deaths"] > values["births"]:
        return judge(reply, [] if found[:1] == [0] else ["R0 is 0"], "R0")
    r0 = exact(protection, values).real
    right = [r0] + [
        exact(protection, values | {name: value * (1 + 1e-30j)}).imag / 1e-30 / r0
        for name, value in values.items()
    ]
    is_right = len(found) == len(right) and np.allclose(found, right, 1e-5, 1e-5)
    return judge(reply, [] if is_right else [f"the values are {right}, not {found}"], "no index")
