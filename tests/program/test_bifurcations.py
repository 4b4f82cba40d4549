"""`equilibria --over`. Every expected value is a closed form."""

import csv
import io

import numpy as np
import pytest

from program import near, number_or_text

PREY = """param K = 1; x' = x*(1 - x/K) - x*y/(1 + x); y' = x*y/(1 + x) - 0.4*y
    x(0) = 0.5; y(0) = 0.1; infected y"""
BIRTHS = """param beta = 0.5; param tau = 0.1; param N = 1e7; param mu = 1/(70*365)
    S' = mu*N - beta*S*I/N - mu*S; I' = beta*S*I/N - (0.1 + tau + mu)*I; T' = tau*I - mu*T
    C' = beta*S*I/N; S(0) = N; I(0) = 1; T(0) = 0; C(0) = 0
    infected I; infections I = beta*S*I/N"""


def follow(program, model, *flags):
    name = program.write("m.model", model) if "=" in model else model
    done = program("equilibria", name, "--over", *flags)
    rows = csv.DictReader(io.StringIO(done.stdout))
    return [{key: number_or_text(text) for key, text in row.items()} for row in rows], done.stderr


def points(rows, name):
    return sorted((row[name], row["point"]) for row in rows if row["point"])


@pytest.mark.parametrize("ends", ["0.1:0.7", "0:50", "1e-3:10", "0.22:0.5001"])
def test_a_backward_bifurcation_has_its_fold_and_says_how_far_r0_must_fall(program, ends):
    rows, said = follow(program, "sis-treatment", f"beta={ends}")
    assert list(rows[0])[:5] == ["beta", "R0", "branch", "point", "kind"]
    assert points(rows, "beta") == [(near(2 / 9, 1e-8), "fold"), (near(0.5, 1e-8), "transcritical")]
    assert [row["I"] for row in rows if row["point"] == "fold"] == [near(0.25, 1e-7)]
    assert "is backward" in said and "R0 must be pushed below 0.444444" in said
    assert {row["branch"] for row in rows} == {0, 1}
    for row in rows:
        assert row["R0"] == near(2 * row["beta"])
        if row["kind"] == "endemic":
            assert row["beta"] * (1 - row["I"]) == near(0.1 + 0.4 / (1 + 20 * row["I"]), 1e-7)
        if not row["point"] and abs(row["beta"] - 0.5) > 1e-9:
            stable = row["I"] > 0.25 if row["kind"] == "endemic" else row["beta"] < 0.5
            assert row["stable"] == str(stable).lower()


def test_a_range_that_ends_short_of_the_fold_says_so(program):
    rows, said = follow(program, "sis-treatment", "beta=0.3:0.7")
    assert points(rows, "beta") == [(near(0.5, 1e-8), "transcritical")]
    assert "Widen the range" in said and len({row["branch"] for row in rows}) == 3


def test_a_hopf_point_is_found_and_a_model_without_r0_has_no_such_column(program):
    rows, said = follow(program, PREY, "K=0:4")
    assert points(rows, "K") == [(near(2 / 3, 1e-8), "transcritical"), (near(7 / 3, 1e-8), "hopf")]
    assert "R0" not in rows[0] and "is forward" in said and "not enough" not in said


def test_a_branch_reaches_an_end_of_the_range_at_which_a_state_is_empty(program):
    rows, _ = follow(program, BIRTHS, "tau=0:1")
    mu = 1 / (70 * 365)
    assert points(rows, "tau") == [(near(0.4 - mu, 1e-8), "transcritical")]
    endemic = [row for row in rows if row["kind"] == "endemic"]
    assert (endemic[0]["tau"], endemic[0]["T"]) == (0, 0) and np.isnan(endemic[0]["C"])
    for row in endemic:
        assert (row["S"], row["stable"], row["branch"]) == (near(1e7 / row["R0"], 1e-6), "true", 1)


def test_two_strains_have_a_branch_each_and_one_together(program):
    """The second strain also infects those who have the first. It can live from b = 1, alone or
    beside the first, and has driven the first out at b = sqrt(2)."""
    model = """param b = 1; S = 1 - I - J; I' = 2*S*I - I - b*I*J; J' = b*S*J + b*I*J - J
        I(0) = 0.1; J(0) = 0.1; infected I, J"""
    rows, said = follow(program, model, "b=0.5:3")
    assert "transcritical point at b = 1.41421" in said
    crossings = [value for value, _ in points(rows, "b")]
    assert crossings == [near(1, 1e-7), near(1, 1e-7), near(np.sqrt(2), 1e-7)]
    both = [row for row in rows if row["I"] > 0 and row["J"] > 0]
    assert len({row["branch"] for row in both}) == 1 and len({row["branch"] for row in rows}) == 4
    assert all(row["J"] == near(1 - 1 / row["b"], 1e-6) for row in both)


def test_where_r0_is_zero_the_advice_is_in_the_parameter(program):
    model = "param b = 1; I' = b*(1 - I)*I^2 - I; I(0) = 0.5; infected I\n"
    rows, said = follow(program, model + "infections I = b*(1 - I)*I^2", "b=1:9")
    assert {row["R0"] for row in rows} == {0} and "must be pushed past b = 4." in said


def test_a_closed_branch_is_followed_once_round(program):
    model = "param p = 0; I' = I*(1 - (I - 2)^2 - p^2); I(0) = 2; infected I"
    rows, _ = follow(program, model, "p=-2:2")
    assert points(rows, "p") == [(near(-1, 1e-8), "fold"), (near(1, 1e-8), "fold")]
    assert {row["branch"] for row in rows} == {0, 1}


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--over", "beta"], "NAME=LOW:HIGH"),
        (["--over", "beta=1:0"], "must rise"),
        (["--over", "bta=0:1"], "did you mean 'beta'"),
        (["--over", "beta=0:1", "--set", "beta=1"], "given in --set too"),
        (["-o", "a.html"], "needs --over"),
    ],
)
def test_a_range_that_cannot_be_meant_is_refused(program, flags, complaint):
    assert complaint in program("equilibria", "sis-treatment", *flags, status=2).stderr


def sis(recovery, more="param beta = 0.3"):
    return f"""{more}; rec = {recovery}
        S' = -beta*S*I + rec*I; I' = beta*S*I - rec*I; S(0) = 0.99; I(0) = 0.01
        infected I; infections I = beta*S*I; disease_free S = 1"""


def births(removal):
    return f"""param b = 0.001; S' = 10 - b*S*I - 0.02*S; I' = b*S*I - 0.12*I - {removal}
        S(0) = 490; I(0) = 10; infected I; infections I = b*S*I"""


@pytest.mark.parametrize("treated", ["min(0.4*I, 0.02)", "if(I < 0.05, 0.4*I, 0.02)"])
def test_a_branch_folds_at_a_corner(program, treated):
    model = f"param beta = 0.3; I' = beta*(1 - I)*I - 0.1*I - {treated}; I(0) = 0.1; infected I"
    rows, said = follow(program, model, "beta=0.1:0.8")
    assert points(rows, "beta") == [
        (near(0.14 + np.sqrt(0.0096), 1e-8), "fold"),
        (near(0.5, 1e-8), "transcritical"),
        (near(0.5 / 0.95, 1e-8), "fold"),
    ]
    assert "continuum" not in said and "warning" not in said and "past beta = 0.23798" in said


def test_a_branch_that_ends_at_a_switch_says_how_far_it_persists(program):
    rows, said = follow(program, sis("if(I < 0.05, 0.5, 0.1)"), "beta=0.05:1")
    ends = [value for value, name in points(rows, "beta") if name == "switch"]
    assert ends == near([0.1 / 0.95, 0.5 / 0.95], 1e-8)
    assert "R0 must be pushed below 0.210526" in said and "forward" not in said
    assert "may hover" not in said
    assert "hover" in follow(program, sis("if(I < 0.05, 0.1, 0.5)"), "beta=0.05:1")[1]


def test_advice_ends_where_the_stable_states_do(program):
    """With the cap reached, the trace of the Jacobian is 2/I - b*I - 0.02."""
    rows, said = follow(program, births("min(0.5*I, 2)"), "b=0.0003:0.002")
    [hopf] = [row for row in rows if row["point"] == "hopf"]
    assert 2 / hopf["I"] == near(hopf["b"] * hopf["I"] + 0.02, 1e-7)
    assert hopf["R0"] == near(0.776, 1e-3)
    assert "persists until the Hopf point" in said and "must be pushed" not in said


def test_advice_is_in_the_parameter_where_r0_does_not_move(program):
    model = sis("0.1 + 0.4*K/(K + I)", "param beta = 0.3; param K = 0.1")
    said = follow(program, model, "K=0:1")[1]
    assert "past K = 0.114382" in said and "pushed below" not in said


@pytest.mark.parametrize(
    ("beta", "ends", "expected"),
    [
        ("0.4*x*exp(-x)", "0:500", [0.357402956, 2.153292364]),
        ("0.4*x*exp(-x)", "0:50000", [0.357402956, 2.153292364]),
        ("0.2/(1 + 100*(x - 301.3)^2)", "100:600", [301.2, 301.4]),
    ],
)
def test_a_narrow_window_is_found(program, beta, ends, expected):
    rows, said = follow(program, sis("0.1", f"param x = 1; beta = {beta}"), f"x={ends}")
    assert points(rows, "x") == [(near(x, 1e-8), "transcritical") for x in expected]
    inside = [row for row in rows if expected[0] < row["x"] < expected[1] and not row["point"]]
    assert {(row["kind"], row["stable"]) for row in inside} >= {("endemic", "true")}
    assert "warning" not in said


def test_a_pitchfork_is_told_from_an_invasion(program):
    model = """param a = 1; x' = x*(a/(1 + y^2) - x); y' = y*(a/(1 + x^2) - y)
        x(0) = 1; y(0) = 0.5; infected x, y"""
    rows, said = follow(program, model, "a=1:3")
    assert points(rows, "a") == [(near(2, 1e-6), "pitchfork")] and "invade" not in said
    assert any(row["x"] > 2 * row["y"] > 0 for row in rows)


def test_two_endemic_branches_may_cross(program):
    model = "param p = 1; I' = -I*(I - 2)*(I - p); I(0) = 1; infected I"
    rows, said = follow(program, model, "p=1:3.1")
    assert points(rows, "p") == [(near(2, 1e-6), "transcritical")] * 2
    assert "cross there" in said and "invade" not in said


def test_imported_cases_have_a_branch_and_no_disease_free_one(program):
    rows, said = follow(program, births("-2"), "b=0.0001:0.002", "-o", "a.html")
    assert {row["branch"] for row in rows} == {1} and "no disease-free state" in said
    assert all(row["b"] * row["S"] * row["I"] + 2 == near(0.12 * row["I"], 1e-8) for row in rows)


@pytest.mark.slow
def test_twenty_groups_with_a_dense_matrix_have_their_threshold(program):
    contacts = np.random.default_rng(1).uniform(0.5, 1.5, (20, 20)) / 20
    np.savetxt(program.folder / "c.csv", contacts, delimiter=",")
    model = """index a, b = 1..20; param C[a, b] = matrix("c.csv"); param beta = 0.3
        new[a] = beta*S[a]*sum(b, C[a, b]*I[b]/1000); S[a]' = 10 - new[a] - 0.01*S[a]
        I[a]' = new[a] - 0.11*I[a]; R[a]' = 0.1*I[a] - 0.01*R[a]
        S[a](0) = 990; I[a](0) = 10; R[a](0) = 0; infected I[a]; infections I[a] = new[a]"""
    rows, said = follow(program, model, "beta=0.05:0.5")
    critical = 0.11 / max(abs(np.linalg.eigvals(contacts)))
    assert points(rows, "beta")[0] == (near(critical, 1e-8), "transcritical") and "forward" in said


def test_a_population_that_collapses_has_a_fold(program):
    model = """param h = 0; S' = S*(1 - S)*(S - 0.2) - h*S - S*I; I' = S*I - 0.4*I
        S(0) = 1; I(0) = 0.01; infected I"""
    rows, said = follow(program, model, "h=0:0.3")
    [row] = [row for row in rows if row["point"] and row["kind"] == "disease_free"]
    assert (row["point"], row["h"], row["S"]) == ("fold", near(0.16, 1e-5), near(0.6, 1e-2))
    assert "collapses at h = 0.16" in said
