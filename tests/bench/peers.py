"""The other solvers, each at its best and on the same cores, timed on their solving alone."""

import importlib
import importlib.util
import math
import os
import subprocess
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from measure import TOLERANCES, Array, Bench
from workloads import WORKLOADS, Workload

Timed = tuple[float, Array]  # seconds, and the final states


@dataclass(frozen=True)
class Peer:
    name: str
    settings: Sequence[str]  # steppers, or sizes of batch
    tolerances: Sequence[float]
    rows: int  # that it takes about a second over
    solve: Callable[[Workload, str, float, Array], Timed]
    installed: bool


def by_program(bench: Bench, program: str, *task: Any) -> Timed:
    workload, stepper, rtol, inputs = task
    files = [bench.folder / "inputs.bin", bench.folder / "finals.bin"]
    inputs.tofile(files[0])
    np.array(workload.data).tofile(bench.folder / "inputs.bin.data")
    words = [workload.name, stepper, rtol, rtol / 1000, bench.threads, *files]
    took = subprocess.check_output([bench.build / "tests" / program, *map(str, words)])
    return float(took), np.fromfile(files[1]).reshape(len(inputs), -1)


def on_every_core(pool: Executor, cores: int, solver: Callable[..., Timed], *task: Any) -> Timed:
    workload, setting, tolerance, inputs = task
    shares = np.array_split(inputs, cores)
    done = list(pool.map(partial(solver, workload.name, setting, tolerance), shares))
    return sum(took for took, _ in done) / cores, np.concatenate([finals for _, finals in done])


def by_scipy(name: str, method: str, rtol: float, inputs: Array) -> Timed:
    work, began = WORKLOADS[name], time.perf_counter()
    settings = {"method": method, "rtol": rtol, "atol": rtol / 1000}
    finals = [
        solve_ivp(work.rates, (0, work.end), work.start, args=(row,), **settings).y[:, -1]
        for row in inputs.tolist()
    ]
    return time.perf_counter() - began, np.array(finals)


@cache
def heyoka_integrator(name: str, batch: int, tolerance: float) -> Any:
    heyoka, work = importlib.import_module("heyoka"), WORKLOADS[name]
    states = heyoka.make_vars(*(f"y{i}" for i in range(len(work.start))))
    parameters = [heyoka.par[i] for i in range(len(work.ranges))]
    system = list(zip(states, work.rates(heyoka.time, states, parameters, heyoka), strict=True))
    start = np.zeros((len(states), batch))
    return heyoka.taylor_adaptive_batch(
        system, start, tol=tolerance, fast_math=True, force_avx512=True
    )


def by_heyoka(name: str, size: str, tolerance: float, inputs: Array) -> Timed:
    """The same calls over a span of zero measure what Python costs, which is taken off."""
    batch, work = int(size), WORKLOADS[name]
    integrator = heyoka_integrator(name, batch, tolerance)
    batches = np.resize(inputs, (math.ceil(len(inputs) / batch), batch, inputs.shape[1]))
    finals = np.empty((len(batches), batch, len(work.start)))
    start, took = np.array(work.start, dtype=float)[:, None], 0.0
    for end in (0.0, float(work.end)):
        began = time.perf_counter()
        for number, parameters in enumerate(batches):
            integrator.state[:] = start
            integrator.pars[:] = parameters.T
            integrator.set_time(0.0)
            integrator.propagate_until(end)
            finals[number] = integrator.state.T
        took = time.perf_counter() - began - took
    return took, finals.reshape(-1, len(work.start))[: len(inputs)]


@cache
def diffrax_solver(name: str, stepper: str) -> Any:
    os.environ.update(JAX_ENABLE_X64="1", JAX_PLATFORMS="cpu")
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"
    jax, diffrax = map(importlib.import_module, ("jax", "diffrax"))
    work = WORKLOADS[name]
    term = diffrax.ODETerm(lambda t, y, p: tuple(work.rates(t, y, list(p), jax.numpy)))

    def final_state(rtol: Any, row: Any) -> Any:
        control = diffrax.PIDController(rtol=rtol, atol=rtol / 1000)
        problem = (term, getattr(diffrax, stepper)(), 0.0, work.end, None)
        start = tuple(map(float, work.start))
        solution = diffrax.diffeqsolve(
            *problem, start, row, stepsize_controller=control, max_steps=100_000
        )
        return jax.numpy.concatenate(solution.ys)

    return jax.jit(jax.vmap(final_state, in_axes=(None, 0)))


def by_diffrax(name: str, stepper: str, rtol: float, inputs: Array) -> Timed:
    solver, batch = diffrax_solver(name, stepper), 256
    batches = np.resize(inputs, (math.ceil(len(inputs) / batch), batch, inputs.shape[1]))
    solver(rtol, batches[0]).block_until_ready()
    began = time.perf_counter()
    finals = np.concatenate([np.asarray(solver(rtol, rows)) for rows in batches])
    return (time.perf_counter() - began) * len(inputs) / len(finals), finals[: len(inputs)]


def usual_peers(bench: Bench) -> list[Peer]:
    def in_python(solver: Callable[..., Timed]) -> Callable[..., Timed]:
        return partial(on_every_core, bench.pool, bench.threads, solver)

    def has(module: str) -> bool:
        return importlib.util.find_spec(module) is not None

    # heyoka's tolerance sets its order, and the order alone sets its steps.
    orders = [1.5 * math.exp(2 - 2 * order) for order in range(8, 24)]
    steppers = ["fehlberg78", "dopri5", "cash_karp54", "bulirsch_stoer"]
    odeint = partial(by_program, bench, "odeint_peer")
    return [
        Peer("heyoka", ["4", "8", "16"], orders, 80_000, in_python(by_heyoka), has("heyoka")),
        Peer("Boost.odeint", steppers, TOLERANCES, 20_000, odeint, True),
        Peer(
            "Diffrax", ["Tsit5", "Dopri8"], TOLERANCES, 2048, in_python(by_diffrax), has("diffrax")
        ),
        Peer("SciPy", ["DOP853"], TOLERANCES, 100, in_python(by_scipy), True),
    ]


def cvode(bench: Bench) -> Peer:
    installed = (bench.build / "tests" / "cvode_peer").exists()
    solve = partial(by_program, bench, "cvode_peer")
    return Peer("SUNDIALS CVODE", ["bdf"], TOLERANCES, 2000, solve, installed)
