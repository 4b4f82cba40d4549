"""Flows mean what their equations would, written by hand or in closed form."""

import math
import re

import numpy as np
import pytest
from scipy import stats

from program import near

HEAD = "param k = 0.3; param mu = 0.1\n"


def solution(program, model, *flags, end=5):
    path = program.write("m.model", HEAD + model)
    return program.table("solve", path, "--end", end, "--times", end, "--rtol", 1e-12, *flags)[0]


def r0(program, model):
    return program.table("r0", program.write("m.model", HEAD + model))[0]["value"]


def test_flows_give_the_equations_that_one_would_write(program):
    starts = """index a, b = 1..3; S[a](0) = 10*a; P(0) = 9; D(0) = 0; A(0) = 4; z(0) = 1
        z' = -dimers*z\n"""
    flows = """dimers = 2*P -> D: k*P*(P - 1)/20
        A + P → 2*A: k*A*P/30
        -> P: mu
        D -> : mu*D
        ageing[a] = S[a] -> S[a + 1]: k*S[a]
        ageing[2] = S[2] -> S[3]: mu*S[2]
        S[a] -> S[b]: (a > b)*mu*S[a]/7"""
    equations = """dimers = k*P*(P - 1)/20
        P' = mu - 2*dimers - k*A*P/30; D' = dimers - mu*D; A' = k*A*P/30
        ageing[a] = 0; ageing[1] = k*S[1]; ageing[2] = mu*S[2]
        S[a]' = if(a > 1, ageing[a - 1], 0) - ageing[a] +
            sum(b, (b > a)*S[b] - (b < a)*S[a])*mu/7"""
    found = solution(program, starts + flows)
    assert list(found) == ["t", "z", "P", "D", "A", "S_1", "S_2", "S_3"]
    assert found == near(solution(program, starts + equations))


def test_a_wait_in_stages_is_erlang_and_other_flows_leave_every_stage(program):
    model = """onset = E -> I: k*E in 3 stages
        E -> Q: 2*k*E in 3 stages
        lost = E -> : mu*E
        E(0) = 100; I(0) = 0; Q(0) = 0"""
    found = solution(program, model, "--show", "E,onset,lost,I,Q", "--set", "E(0)=50")
    wait = stats.gamma(3, scale=1 / (9 * 0.3))
    assert found["E"] == near(50 * wait.sf(5) * math.exp(-0.5), 1e-9)
    assert found["onset"] == near(50 * wait.pdf(5) * math.exp(-0.5) / 3, 1e-9)
    assert found["lost"] == near(0.1 * found["E"]) and found["Q"] == near(2 * found["I"])


def test_events_and_capped_flows_take_from_the_stages_in_proportion(program):
    model = """index a = x, y; E[a](0) = 100
        E[a] -> : k*E[a] in 2 stages
        at t = 1: E[x] = E[x]/4
        at t = 2: E[x] = E[x] + 7
        E[y] -> : mu*min(E[y], 1000)"""
    left = stats.gamma(2, scale=1 / 0.6).sf
    expected = {"t": 5, "E_x": 25 * left(5) + 7 * left(3), "E_y": 100 * left(5) * math.exp(-0.5)}
    assert solution(program, model) == near(expected, 1e-9)


def test_the_flows_say_which_infections_are_new(program):
    seir = """-> S: mu*9; S -> : mu*S; E -> I: k*E in 4 stages; E -> : mu*E; I -> : I
        S(0) = 9; E(0) = 0; I(0) = 1; infected E, I\n"""
    survives = (1.2 / 1.3) ** 4
    assert r0(program, seir + "S + I -> E + I: S*I") == near(9 * survives, 1e-9)
    from_nowhere = "param arrivals = 0\n-> E: 2*I; -> I: arrivals"
    assert r0(program, seir + from_nowhere) == near(2 * survives, 1e-9)
    stated = "S -> E: S*I/9; -> I: I/2; infections E = S*I/9"
    assert r0(program, seir + stated) == near(2 * survives, 1e-9)
    [_, endemic] = program.table(
        "equilibria", program.write("m.model", HEAD + seir + "S -> E: S*I")
    )
    assert list(endemic)[3:] == ["S", "E", "I"] and endemic["S"] == near(1 / survives, 1e-9)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("S -> I: k*S\nS' = 1", "'S' has an equation on line"),
        ("S -> k: S", "'k' has a value on line 1"),
        ("S -> J: S", "'J' has no initial value"),
        ("S -> I -> R: k", "write each flow on its own line"),
        ("S -> I k*S", "expected ':'"),
        ("-> : k", "joins no states"),
        ("0.5*S -> I: k", "whole number of each state"),
        ("S -> I: k in 3 stages", "proportional to 'S'"),
        ("N = S + I\nS -> I: S*I/N in 3 stages", "proportional to 'S'"),
        ("S -> I: S in 3 stages\nS -> : S in 2 stages", "split 'S' into 3 stages"),
        ("S -> I: S in 101 stages", "from 1 to 100"),
        ("-> S: S in 2 stages\nS -> I: S", "one person from one state"),
        ("index a = x, y\nf = S -> X[a]: S", "write `f[a]`"),
        ("f = S -> I: 2*f", "circular"),
    ],
)
def test_a_bad_flow_is_refused(program, model, words):
    path = program.write("m.model", f"{HEAD}S(0) = 1; I(0) = 1\n{model}")
    assert words in program("check", path, status=2).stderr


def test_a_report_opens_with_the_diagram(program):
    model = "back = R -> S: R*(S < 1); S + I -> 2*I: S*I; I -> R: I; I -> : I\n"
    program.sweep("time.end = 0", model=model + "S(0) = 1; I(0) = 1; R(0) = 0; infected I")
    program("report", "out.h5")
    page = (program.folder / "out.html").read_text()
    picture = re.search("<svg.*?</svg>", page)[0]
    assert sorted(re.findall(r">(\w+)</text>", picture)) == [*"1234IRS"]
    assert picture.count("#f7d9c4") == 1 and "R*(S &#60; 1)" in page


def test_sbml_comes_as_flows_in_amounts(program):
    """2A -> B at the rate k [A]^2 V, so that [A] is 1/(1/[A](0) + 2kt)."""
    times = "<apply><times/><ci>k</ci><ci>A</ci><ci>A</ci><ci>cell</ci></apply>"
    text = f"""<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>
      <listOfCompartments><compartment id="cell" size="4"/></listOfCompartments>
      <listOfSpecies><species id="A" compartment="cell" initialConcentration="5"/>
        <species id="B" compartment="cell" initialAmount="0"/></listOfSpecies>
      <listOfParameters><parameter id="k" value="0.1"/></listOfParameters>
      <listOfReactions><reaction id="join" reversible="false">
        <listOfReactants><speciesReference species="A" stoichiometry="2"/></listOfReactants>
        <listOfProducts><speciesReference species="B"/></listOfProducts>
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">{times}</math></kineticLaw>
      </reaction></listOfReactions></model></sbml>"""
    model = program("import", program.write("m.xml", text), "--flows").stdout
    assert "join = 2*A -> B: " in model
    [row] = program.table("solve", program.write("m.model", model), "--end", 3, "--times", 3)
    np.testing.assert_allclose([row["A"], row["B"]], [4 / 0.8, (20 - 4 / 0.8) / 2], 1e-7)
    program.write("m.xml", text.replace('stoichiometry="2"', 'stoichiometry="1.5"'))
    assert "without --flows" in program("import", "m.xml", "--flows", status=2).stderr
