"""`import`, on SBML written here, against closed forms."""

import math
import re

import pytest

TIME = '<csymbol definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>'


def mathml(text):
    """From a prefix form such as (times k (f 2))."""

    def word(match):
        before, name = match.groups()
        if name == "time" and not before:
            return before + TIME
        if before and len(name) > 1:
            return f"{before}<{name}/>"
        return before + (f"<cn>{name}</cn>" if name[-1].isdigit() else f"<ci>{name}</ci>")

    marked = re.sub(r"(\(?)([\w.-]+)", word, text)
    return marked.replace("(", "<apply>").replace(")", "</apply>")


def holding(tag, attributes, formula, more=""):
    body = formula if formula.startswith("<") else mathml(formula)
    math_element = f'<math xmlns="http://www.w3.org/1998/Math/MathML">{body}</math>'
    return f"<{tag} {attributes}>{math_element}{more}</{tag}>"


def parameters(**values):
    items = [f'<parameter id="{k}" value="{v}" constant="false"/>' for k, v in values.items()]
    return f"<listOfParameters>{''.join(items)}</listOfParameters>"


def event(condition, assignments, initial="true", persistent="true", more=""):
    trigger = holding("trigger", f'initialValue="{initial}" persistent="{persistent}"', condition)
    items = [holding("eventAssignment", f'variable="{k}"', v) for k, v in assignments.items()]
    listed = f"<listOfEventAssignments>{''.join(items)}</listOfEventAssignments>"
    return f'<event useValuesFromTriggerTime="true">{trigger}{more}{listed}</event>'


def document(program, body):
    opening = '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">'
    return program.write("m.xml", f'{opening}<model name="A&#10;x = 1">{body}</model></sbml>')


def at_the_end(program, body, names):
    program.write("m.model", program("import", document(program, body)).stdout)
    return list(program.table("solve", "m.model", "--end", 2, "--show", names)[-1].values())[1:]


def species(name, only_amount):
    flags = f'hasOnlySubstanceUnits="{only_amount}" boundaryCondition="false" constant="false"'
    return f'<species id="{name}" compartment="V" initialAmount="6" {flags}/>'


@pytest.mark.parametrize("growth", [None, 1])
def test_species_keep_their_meaning(program, growth):
    """2 A -> B at the rate k*A*V, where A is a concentration and B an amount."""
    local = '<listOfLocalParameters><localParameter id="k" value="0.25"/></listOfLocalParameters>'
    use = '<speciesReference species="{}" stoichiometry="{}" constant="true"/>'.format
    body = '<listOfCompartments><compartment id="V" size="3" constant="false"/>'
    body += f"</listOfCompartments><listOfSpecies>{species('A', 'false')}{species('B', 'true')}"
    body += f"</listOfSpecies>{parameters(k=99)}"
    if growth:
        body += f"""<listOfRules>{holding("rateRule", 'variable="V"', "1")}</listOfRules>"""
    body += f"""<listOfReactions><reaction id="R" reversible="false">
        <listOfReactants>{use("A", 2)}</listOfReactants>
        <listOfProducts>{use("B", 1)}</listOfProducts>
        {holding("kineticLaw", "", "(times k A V)", local)}</reaction></listOfReactions>"""
    left = 6 / math.e
    expected = [left / (5 if growth else 3), 6 + (6 - left) / 2]
    assert at_the_end(program, body, "A,B") == pytest.approx(expected)


def test_functions_rules_and_initial_assignments(program):
    square = f"<lambda><bvar><ci>x</ci></bvar>{mathml('(power (minus x) 2)')}</lambda>"
    body = "<listOfFunctionDefinitions>" + holding("functionDefinition", 'id="f"', square)
    body += holding("functionDefinition", 'id="g"', "<lambda><cn>3</cn></lambda>")
    body += "</listOfFunctionDefinitions>" + parameters(t=5, a=0, b=0, c=0)
    body += "<listOfInitialAssignments>" + holding("initialAssignment", 'symbol="b"', "(plus a 1)")
    body += "</listOfInitialAssignments><listOfRules>"
    body += holding("assignmentRule", 'variable="a"', "(f (minus time (minus t (g))))")
    odd = "(plus (rem -7 2) (quotient -7 2) (arcsec 2) (xor (lt 1 2 3) (gt time 1)) (factorial 4))"
    body += holding("assignmentRule", 'variable="c"', odd) + "</listOfRules>"
    assert at_the_end(program, body, "a,b,c") == pytest.approx([0, 5, -4 + math.pi / 3 + 24])


def test_events_at_one_time_use_the_values_from_before_both(program):
    events = event("(geq time 1)", {"a": "b"}) + event("(geq time 1)", {"b": "a"})
    events += event("(gt 1 0)", {"c": "1"}, initial="false") + event("(gt 1 0)", {"d": "1"})
    body = parameters(a=1, b=2, c=0, d=0) + f"<listOfEvents>{events}</listOfEvents>"
    assert at_the_end(program, body, "a,b,c,d") == [2, 1, 1, 0]


@pytest.mark.parametrize(
    ("kind", "item", "words"),
    [
        ("Events", event("a", {"a": "1"}, more=holding("delay", "", "2")), "with a delay"),
        ("Events", event("a", {"a": "1"}, more=holding("priority", "", "2")), "with a priority"),
        ("Events", event("a", {"a": "0"}, persistent="false") * 2, "not persistent"),
        ("Rules", holding("algebraicRule", "", "a"), "algebraic rules"),
        ("Rules", holding("rateRule", 'variable="a"', "z"), "the id 'z'"),
        ("Constraints", holding("constraint", "", "a"), "constraints"),
        ("Rules", "<unclosed>", "not SBML that can be read"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_not_supported_is_refused_by_name(program, kind, item, words):
    body = parameters(a=1) + f"<listOf{kind}>{item}</listOf{kind}>"
    refusal = program("import", document(program, body), status=2)
    assert words in refusal.stderr and refusal.stdout == ""
