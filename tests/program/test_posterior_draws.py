"""Draws as samplers save them."""

import numpy as np
import pytest
import xarray

MODEL = """index g = 1..2; index a = "0-4", "75 and over"
    param beta = 1; param gamma = 1; param w[g] = 1; param k[a] = 1
    I' = 0; I(0) = 1; R' = 0; R(0) = 0; ratio = beta/gamma"""
SWEEP = """time.end = 0\nsample = {{ design = "table", file = "{}" }}
    outputs.y = 'beta + 10*gamma + 100*w[2] + 1000*k["75 and over"]'"""


def cmdstan(warm_up, draws):
    settings = "".join(f"#     gamma = 0.0{n} (Default)\n" for n in range(60))
    header = "lp__,accept_stat__,stepsize__,beta,gamma,w.1,w.2,R0,ratio,y_rep.1,y_rep.2\n"
    rows = [
        "".join(f"-7.5,0.9,0.4,{n},2,5,3,4,4,nan,8\n" for n in part) for part in (warm_up, draws)
    ]
    adapted = "# Adaptation terminated\n# Step size = 0.4\n# Diagonal elements:\n# 0.1, 0.2\n"
    return f"# model = sir\n{settings}{header}{rows[0]}{adapted}{rows[1]}# \n#  Elapsed Time: 1 s\n"


def test_cmdstan_chains_give_their_draws_without_the_warm_up(program):
    program.write("d.csv", cmdstan([], [1, 2]) + cmdstan([8, 9], [3]))
    assert list(program.sweep(SWEEP.format("d.csv"), model=MODEL)["y"]) == [1321, 1322, 1323]
    assert "left out: lp__, accept_stat__, stepsize__, R0, ratio, y_rep\n" in program.log


def test_the_draws_of_r_keep_their_parameters(program):
    program.write("d.csv", '"","Beta","w[2]","tag",".chain",".draw"\n"1",2,3,"first try",1,1\n')
    assert list(program.sweep(SWEEP.format("d.csv"), model=MODEL)["y"]) == [1312]
    assert "left out: tag, .chain, .draw" in program.log
    assert "'Beta' is taken for the parameter 'beta'" in program.log


@pytest.mark.parametrize(
    ("heading", "words"),
    [
        ("gama", "did you mean 'gamma'"),
        ("I0", "did you mean 'I(0)'"),
        ("I", "is a state"),
        ("w[0]", "no parameter 'w_0'"),
        ("k.1", "no parameter 'k.1'"),
        ("w", "a value for each group"),
    ],
)
def test_a_near_miss_of_a_parameter_is_refused(program, heading, words):
    program.write("d.csv", f"lp__,beta,{heading}\n1,2,3\n")
    program.write(
        "s.toml", f'model = "{program.write("m.model", MODEL)}"\n' + SWEEP.format("d.csv")
    )
    assert words in program("check", "s.toml", status=2).stderr


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_arviz_draws_come_chain_by_chain_and_by_label(program, engine):
    random = np.random.default_rng(1)
    beta, k = random.random((2, 5)), random.random((2, 5, 2))
    both = ("chain", "draw")
    posterior = xarray.Dataset(
        {
            "beta": (both, beta),
            "k": ((*both, "age"), k),
            "fit": ((*both, "n"), np.ones((2, 5, 2000))),
        },
        {"chain": [0, 1], "draw": range(5), "age": ["75 and over", "0-4"]},
    )
    packed = {name: {"zlib": True} for name in posterior}
    posterior.to_netcdf(program.folder / "d.nc", group="posterior", engine=engine, encoding=packed)
    found = program.sweep(SWEEP.format("d.nc"), model=MODEL)
    assert list(found["beta"]) == list(beta.ravel())
    assert list(found["k_75_and_over"]) == list(k[..., 0].ravel())
    assert "left out: fit" in program.log
    posterior.to_netcdf(program.folder / "d.nc", engine=engine)
    assert "no group 'posterior'" in program("check", "s.toml", status=2).stderr
