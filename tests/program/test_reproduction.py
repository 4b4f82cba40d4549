"""R0 and equilibria, against published values and closed forms."""

import numpy as np
import pytest

from program import DATA

CHITNIS = DATA / "chitnis-2008.model"
SIR = """param beta = 0.3; param gamma = 0.1; param omega = 0
    N = S + I + R
    S' = -beta*S*I/1000 + omega*R; I' = beta*S*I/1000 - gamma*I; R' = gamma*I - omega*R
    S(0) = 999; I(0) = 1; R(0) = 0
    infected I; infections I = beta*S*I/1000
"""
SIS = """param beta = 0.3; param gamma = 0.1
    S' = gamma*I - beta*S*I/1000; I' = beta*S*I/1000 - gamma*I; cases' = beta*S*I/1000
    S(0) = 999; I(0) = 1; cases(0) = 0
    infected I
"""


def reproduction(program, *arguments):
    return {row["name"]: row["value"] for row in program.table("r0", *arguments)}


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["malaria-speir-sei"], 0.00116020683),
        (["malaria-seir-sei-reduced"], 0.0643395271),
        (["malaria-seir-sei"], 0.900618297),
        (["dengue"], 7.41949941),
        (["plant-disease"], 0.112146846),
        (["plant-disease", "--set", "k_1=0.3"], 16.8220269),
        (["sir"], 3),
        (["seir", "--set", "season=0.1"], 3.85),
    ],
)
def test_r0_of_the_shipped_models(program, arguments, expected):
    """The papers' closed forms, at the shipped values."""
    assert reproduction(program, *arguments)["R0"] == pytest.approx(expected, rel=5e-9)


def test_r0_says_when_it_is_taken_at_the_start(program):
    assert "start time" in program("r0", "seir", "--set", "season=0.1").stderr
    assert program("r0", "seir").stderr == ""


@pytest.mark.parametrize("mosquitoes", [4000, 0.001, 1e7])
def test_chitnis_table_of_indices(program, mosquitoes):
    """doi 10.1007/s11538-008-9299-0, recomputed to six places. No mosquitoes is a root too."""
    found = reproduction(program, CHITNIS, "--set", f"Sv(0)={mosquitoes}")
    assert found.pop("R0") == pytest.approx(4.44022273, abs=1e-8)
    expected = [-0.103420, -0.180457, -0.386727, 0.803976, 0.196024, 0.5, 0.336912, 0.163088]
    expected += [0.000864, 0.294118, -0.301962, -0.011958, -0.124057, 0.020434, 0.200556]
    assert list(found.values()) == pytest.approx([*expected, -0.103414, -0.303976], abs=1e-6)


@pytest.mark.parametrize("omega", [0, 0.01])
def test_a_closed_population_is_asked_for_its_disease_free_state(program, omega):
    flags = ["--set", f"omega={omega}"]
    assert "disease_free S" in program("r0", program.write("m", SIR), *flags, status=2).stderr
    found = reproduction(program, program.write("m", SIR + "disease_free S = 1000"), *flags)
    assert found == pytest.approx({"R0": 3, "beta": 1, "gamma": -1, "omega": 0})


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("infected I;", "", "not listed as infected"),
        ("infections I = beta*S*I/1000", "", "which flows are new infections"),
        ("- gamma*I;", "- gamma*I + 1;", "even when no one is infected"),
        ("infections I = beta", "infections I = 0.1*beta", "would not die out"),
    ],
)
def test_statements_that_give_no_r0_are_refused(program, old, new, words):
    model = program.write("m", SIR.replace(old, new) + "disease_free S = 1000")
    assert words in program("r0", model, status=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize(("precision", "tolerance"), [("float64", 1e-13), ("float32", 2e-5)])
@pytest.mark.parametrize("backend", ["cpu", "cuda"])
def test_r0_as_an_output_matches_the_closed_form(request, backend, precision, tolerance):
    program = request.getfixturevalue("program" if backend == "cpu" else "gpu")
    data = program.sweep(
        f"""model = "dengue"
        time.end = 10
        solver.precision = "{precision}"
        outputs.r = "r0()"
        [sample]
        design = "lhs"
        count = 2000
        vary = {{ tau_1.uniform = [0, 1], mu_V.loguniform = [0.01, 100] }}""",
        "--backend",
        backend,
    )
    tau, mu = data["tau_1"], data["mu_V"]
    people = 0.4 * (1e6 / mu) / (500 / 0.02041) * (1.2 + 0.5 * 0.3254 / (tau + 0.38541)) / 0.34581
    vectors = 0.5 * (0.4 + 0.03 / mu) / (0.03 + mu)
    assert data["r"] == pytest.approx(np.sqrt(people * vectors), rel=tolerance)


def test_a_row_without_a_unique_disease_free_state_has_no_r0(program):
    model = SIR.replace("+ omega*R", "+ omega*(1000 - S)")
    data = program.sweep('time.end = 1\ngrid.omega = [0, 0.1]\noutputs.r = "r0()"', model=model)
    assert data["r"] == pytest.approx([np.nan, 3], nan_ok=True)


def test_equilibria_of_a_closed_sis(program):
    free, endemic = program.table("equilibria", program.write("m", SIS))
    assert list(free)[:5] == ["kind", "stable", "max_real_eigenvalue", "S", "I"]
    assert list(free.values())[:5] == pytest.approx(["disease_free", "false", 0.2, 1000, 0])
    assert list(endemic.values())[:5] == pytest.approx(["endemic", "true", -0.2, 1e3 / 3, 2e3 / 3])
    [only] = program.table("equilibria", "m", "--set", "beta=0.05")
    assert list(only.values())[:3] == pytest.approx(["disease_free", "true", -0.05])


def test_a_backward_bifurcation_has_two_endemic_states(program):
    """I' = I*(a + b*I)*(1 - I) - I rests where 10 I^2 - 9.5 I + 0.5 = 0."""
    model = "I' = I*(0.5 + 10*I)*(1 - I) - I; I(0) = 0.01; infected I"
    rows = sorted(program.table("equilibria", program.write("m", model)), key=lambda row: row["I"])
    assert [row["I"] for row in rows] == pytest.approx([0, *sorted(np.roots([10, -9.5, 0.5]))])
    assert [row["stable"] for row in rows] == ["true", "false", "true"]


@pytest.mark.parametrize("model", [["dengue"], ["plant-disease", "--set", "k_1=0.3"], [CHITNIS]])
def test_the_endemic_state_is_where_a_long_solution_ends(program, model):
    free, endemic = program.table("equilibria", *model)
    assert (free["stable"], endemic["stable"]) == ("false", "true")
    end = -30 / endemic["max_real_eigenvalue"]
    reached = program.table("solve", *model, "--end", end)[-1]
    assert list(endemic.values())[3:] == pytest.approx(list(reached.values())[1:], rel=1e-6)


BIRTHS = "S' = 10 - 0.001*S*I - 0.02*S; S(0) = 490; I(0) = 10; I' = 0.001*S*I - 0.12*I"


@pytest.mark.parametrize(("line", "kind"), [("infected I", "endemic"), ("", "steady")])
def test_imported_cases_have_an_equilibrium(program, line, kind):
    [row] = program.table("equilibria", program.write("m", f"{BIRTHS} + 2; {line}"))
    infected = max(np.roots([0.12, -9.6, -40]))
    assert (row["kind"], row["stable"]) == (kind, "true")
    assert [row["S"], row["I"]] == pytest.approx([600 - 6 * infected, infected])


def test_a_removal_that_stops_at_zero_leaves_a_disease_free_state(program):
    model = program.write("m", f"{BIRTHS} - if(I > 0, 2, 0); infected I; infections I = 0.001*S*I")
    rows = sorted(program.table("equilibria", model), key=lambda row: row["I"])
    assert [row["I"] for row in rows] == pytest.approx([0, *sorted(np.roots([0.12, -5.6, 40]))])
    assert [row["stable"] for row in rows] == ["true", "false", "true"]
    assert "does not say whether they can invade" in program("r0", model).stderr


@pytest.mark.parametrize("recovered", [0, 0.3])
def test_a_model_whose_states_are_all_zero_without_disease(program, recovered):
    model = f"""S = 1 - I - R; I' = 0.3*S*I - 0.1*I; R' = 0.1*I - 0.01*R
        I(0) = 0.01; R(0) = {recovered}; infected I"""
    rows = program.table("equilibria", program.write("m", model))
    assert [[row["I"], row["R"]] for row in rows] == [[0, 0], pytest.approx([2 / 33, 20 / 33])]


def test_a_model_in_shares_of_the_population_has_no_continuum(program):
    done = program("equilibria", DATA / "chitnis-2008-scaled.model")
    assert done.stdout.count("endemic,true") == 1 and "continuum" not in done.stderr


def test_a_true_continuum_is_still_told(program):
    model = "S = 1 - I - J; I' = 2*S*I - I; J' = 2*S*J - J; I(0) = 0.1; J(0) = 0.1; infected I, J"
    assert "continuum" in program("equilibria", program.write("m", model)).stderr


def protected(new):
    return f"""param cover = 0.7; new = {new}; S' = -new; I' = new - 0.1*I; S(0) = 1; I(0) = 0.01
        infected I; infections I = new; disease_free S = 1"""


@pytest.mark.slow
def test_negative_transmission_has_no_r0(program):
    model = protected("0.6*(1 - cover - 0.8)*S*I")
    assert "below zero" in program("r0", program.write("m", model), status=2).stderr
    found = program.sweep("grid.cover = [0.1, 0.2, 0.7]\noutputs.r = 'r0()'", model=model)
    assert found["r"] == pytest.approx([0.6, 0, np.nan], nan_ok=True)
    assert "below zero" in program.log


@pytest.mark.slow
def test_an_index_is_taken_on_its_own_side_of_a_switch(program):
    program.write("m", protected("0.5*if(cover >= 0.8, 0.6, 1)*(1 - 0.5*cover)*S*I"))
    for cover in (0.8002, 0.7999, 0.8000001):
        index = reproduction(program, "m", "--set", f"cover={cover}")["cover"]
        assert index == pytest.approx(-cover / (2 - cover), rel=1e-6)
    done = program("r0", "m", "--set", "cover=0.8")
    assert (
        "cover,NaN" in done.stdout and "below R0 jumps, and just above it is -0.6667" in done.stderr
    )
    program.write("m", protected("0.5*(1 - min(cover, 0.5))*S*I"))
    assert "it is -1, and just above it is 0" in program("r0", "m", "--set", "cover=0.5").stderr


@pytest.mark.slow
def test_r0_is_zero_where_the_vectors_die_out(program):
    model = CHITNIS.read_text().replace("lh = c*beta_hv*Iv", "lh = c*Nv*beta_hv*(Iv/Nv)")
    grid = "grid.mu1v = { from = 0.14, to = 0.5, count = 200 }\noutputs.r = 'r0()'"
    for solver in ("", "\nsolver.precision = 'float32'"):
        assert not program.sweep(grid + solver, model=model)["r"].any()
    assert reproduction(program, "m.model", "--set", "mu1v=0.2")["R0"] == 0
