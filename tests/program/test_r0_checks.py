"""A model's `disease_free` and `infections` lines, checked against its equations.

Expected values are closed forms.
"""

import re

import pytest

from program import MODELS, ROOT, outputs

OPEN = """param births = 5; param N = 1000
    S' = births - 0.5*S*I/N - 0.02*S; I' = 0.5*S*I/N - 0.12*I; S(0) = 999; I(0) = 1
    infected I; infections I = 0.5*S*I/N
"""
CLOSED = """param beta = 0.3; param omega = 0; param v = 0; N = S + I + R
    S' = -beta*S*I/N + omega*R - v*S; I' = beta*S*I/N - 0.1*I; R' = 0.1*I - omega*R + v*S
    cases' = beta*S*I/N; S(0) = 199; I(0) = 1; R(0) = 800; cases(0) = 1
    infected I; infections I = beta*S*I/N
"""
SEIR = """param p = 0.25; param u = 0.5
    S' = -(1 - u)*S*(0.4*I + 0.2*A); E' = (1 - u)*S*(0.4*I + 0.2*A) - 0.5*E
    I' = (1 - p)*0.5*E - 0.1*I; A' = p*0.5*E - 0.1*A
    S(0) = 1; E(0) = 0; I(0) = 1e-3; A(0) = 0; infected E, I, A; disease_free S = 1
"""


def r0_and_warning(program, model, *flags):
    done = program("r0", program.write("m.model", model), *flags)
    return float(done.stdout.splitlines()[1].split(",")[1]), done.stderr


def test_a_stated_state_that_is_no_equilibrium_is_used_with_a_warning(program):
    r0, said = r0_and_warning(program, OPEN + "disease_free S = N")
    assert r0 == pytest.approx(0.5 / 0.12) and "S = 250, where R0 is 1.041667" in said
    assert "S = 250" in program("equilibria", "m.model").stderr
    assert r0_and_warning(program, OPEN + "disease_free S = births/0.02")[1] == ""


def test_a_growing_population_has_no_equilibrium_to_name(program):
    r0, said = r0_and_warning(program, OPEN.replace("births -", "0.03*S -") + "disease_free S = N")
    assert r0 == pytest.approx(0.5 / 0.12) and "grows" in said and "where R0" not in said


def test_a_sweep_warns_once_although_its_first_row_is_right(program):
    text = "time.end = 1\ngrid.births = { from = 20, to = 5, count = 500 }\n" + outputs(r="r0()")
    program.sweep(text, model=OPEN + "disease_free S = N")
    assert program.log.count("no equilibrium") == 1
    program("report", "out.h5")
    assert "no equilibrium" in (program.folder / "out.html").read_text()


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ([], [0.6, 3]),
        (["--set", "beta=0.6"], [1.2, 6]),
        (["--set", "R(0)=0"], [3]),
        (["--set", "omega=0.01"], [3]),
        (["--set", "omega=0.01", "--set", "v=0.03"], [0.75]),
    ],
)
def test_each_hint_for_a_closed_population_gives_the_r0_that_it_promises(program, flags, expected):
    said = program("r0", program.write("m.model", CLOSED), *flags, status=2).stderr
    hints = re.findall(r"`(disease_free [^`]*)`, for R0 = ([\d.]+\d|\d)", said)
    assert [float(promised) for _, promised in hints] == expected
    for (lines, _), r0 in zip(hints, expected, strict=True):
        assert r0_and_warning(program, CLOSED + lines, *flags) == (pytest.approx(r0), "")


def test_the_hint_for_several_groups_names_both_choices(program):
    model = """index a = 1..2; force = 0.3*(I[1] + I[2])/1000
        S[a]' = -force*S[a]; I[a]' = force*S[a] - 0.1*I[a]; R[a]' = 0.1*I[a]
        S[a](0) = 100; I[a](0) = 1; R[a](0) = 399; infected I[a]; infections I[a] = force*S[a]"""
    said = program("r0", program.write("m.model", model), status=2).stderr
    assert "at the start (0.6)" in said and "no immunity" in said


@pytest.mark.parametrize("healthy", ["param S = 1", "S' = -S*I; S(0) = 1; disease_free S = 1"])
@pytest.mark.parametrize(
    ("rate", "passes"),
    [
        ("0.15*S*I - 0.1*I", False),
        ("(0.3*S - 0.1)*I", True),
        ("I*S*0.1 - I/10 + S*I/5", True),
        ("S*(1 - exp(-0.3*I)) - 0.1*I", True),
        ("min(0.3*S*I, 5) - 0.1*I", True),
    ],
)
def test_an_infections_line_is_compared_by_value(program, healthy, rate, passes):
    model = f"{healthy}; I' = {rate}; I(0) = 0.01; infected I; infections I = 0.3*S*I"
    r0, said = r0_and_warning(program, model)
    if passes:
        assert (r0, said) == (pytest.approx(3), "")
    else:
        assert r0 == pytest.approx(1.2) and "own terms give 1.5\n" in said


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("S*(0.4*I + 0.2*A)", "is not a term"),
        ("(1 - u)*S*(0.4*I + 0.2*A + 0.1*E)", "is not a term"),
        ("(1 - u)*S*0.4*I", "leaves out"),
    ],
)
def test_a_wrong_factor_or_a_missing_source_is_found(program, line, words):
    said = r0_and_warning(program, f"{SEIR}infections E = {line}")[1]
    assert words in said and "own terms give 1.75\n" in said


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_the_shipped_models_agree_with_their_lines(program, model):
    text = (ROOT / "models" / f"{model}.model").read_text()
    assert "infections" in text or " -> " in text  # flows say themselves which are infections
    assert "warning" not in program("r0", model).stderr


def test_r0_at_the_start_is_said_wherever_it_is_shown(program):
    text = """model = "seir"
        time.end = 10
        set.season = 0.2
        grid.gamma = [0.1, 0.2, 0.3]
        sample = { design = "lhs", count = 20, vary.beta.uniform = [0.2, 0.4] }
        outputs.r = "r0()"
        """
    program.sweep(text)
    assert "at the start time" in program.log
    threshold = ["threshold", "out.h5", "--target", "r < 2", "--over", "gamma"]
    commands = [[name, "out.h5"] for name in ("export", "summary", "sensitivity")]
    for arguments in [*commands, threshold, ["run", "s.toml", "-o", "out.h5"]]:
        assert program(*arguments).stderr.count("at the start time") == 1, arguments
    program("report", "out.h5")
    assert "at the start time" in (program.folder / "out.html").read_text()


def test_a_term_is_missed_although_no_state_loses_it(program):
    model = """S' = 10 - 0.5*S*I/1000 - 0.01*S; R' = 5 + 0.2*I - 0.01*R
        I' = 0.5*S*I/1000 + 0.15*R*I/1000 - 0.2*I; S(0) = 990; I(0) = 10; R(0) = 0
        infected I; infections I = 0.5*S*I/1000"""
    r0, said = r0_and_warning(program, model)
    assert r0 == pytest.approx(4) and "leaves out" in said and "give 2.875" in said


def test_progression_is_no_new_infection(program):
    lines = "infections E = (1 - u)*S*(0.4*I + 0.2*A); infections I = (1 - p)*0.5*E"
    said = r0_and_warning(program, SEIR + lines)[1]
    assert "come from E" in said and "give 1.75" in said


def test_a_share_above_one_makes_a_flow_negative(program):
    model = SEIR + "infections E = (1 - u)*S*(0.4*I + 0.2*A)"
    assert "from E into I is below zero" in r0_and_warning(program, model, "--set", "p=1.2")[1]
