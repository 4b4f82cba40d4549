"""A table is read whole, or refused."""

import pytest

from program import outputs

DRAWS = 'time.end = 1\nsample = { design = "table", file = "draws.csv" }\n' + outputs(y="a + b")
SUM = "param a = 0; param b = 0; x' = 0; x(0) = 0"
RAIN = 'data rain = step("rain.csv", "day", "mm"); y = rain'


@pytest.mark.parametrize("rows", [1, 3, 80])
@pytest.mark.parametrize("opening", ["a,b\n", "\ufeffa,b\r\n", "\n# a comment\na,b\n", '"a","b"\n'])
def test_files_of_draws_that_were_joined_give_all_their_rows(program, rows, opening):
    parts = ["".join(f"{part},{row}\n" for row in range(rows)) for part in (100, 200, 300)]
    program.write("draws.csv", "".join(opening + part for part in parts))
    expected = [part + row for part in (100, 200, 300) for row in range(rows)]
    assert program.sweep(DRAWS, model=SUM)["y"].tolist() == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b\n1,2\nb,a\n3,4\n", "lines 1 and 3"),
        ("a\n1\n2\na,b\n3,4\n", "lines 1 and 4"),
        ("1,2\n3,4\na,b\n5,6\n", "above the header"),
        ("a,b\n1,2\na\n3\n", "fewer cells"),
    ],
)
def test_joined_draws_that_do_not_match_are_refused(program, text, words):
    program.write("draws.csv", text)
    program.write("s.toml", f'model = "{program.write("m.model", SUM)}"\n{DRAWS}')
    assert words in program("run", "s.toml", status=2).stderr


@pytest.mark.parametrize("rows", [2, 80])
@pytest.mark.parametrize("between", ["", "\n"])
def test_two_tables_of_data_under_one_header_are_refused(program, rows, between):
    table = "day,mm\n" + "".join(f"{day},1\n" for day in range(rows))
    program.write("rain.csv", table + between + table)
    said = program("solve", program.write("m.model", RAIN), "--end", 1, status=2).stderr
    assert f"lines 1 and {rows + 2 + len(between)}" in said


@pytest.mark.parametrize(
    "text",
    [
        "adult,child\n1,2\n3,4\n",
        "adult,1,2\nchild,3,4\n",
        ",adult,child\n0,1,2\n1,3,4\n",
        ",V1,V2\nAdult,1,2\nChild,3,4\n",
        ",adult,child\nchild,3,4\nadult,1,2\n",
    ],
)
def test_labels_on_one_side_of_a_matrix_order_both(program, text):
    program.write("c.csv", text)
    model = """index a, b = child, adult; param C[a, b] = matrix("c.csv")
        same = C[child, child]; other = C[child, adult]"""
    row = program.table("solve", program.write("m.model", model), "--end", 1)[0]
    assert (row["same"], row["other"]) == (4, 3)


@pytest.mark.parametrize(("used", "warns"), [("1.200", True), ("1.25", False), ("1200", False)])
def test_a_point_beside_decimal_commas_may_separate_thousands(program, used, warns):
    program.write("rain.csv", f"share\tday\tmm\n1\t0\t{used}\n0,5\t1\t3\n")
    said = program("solve", program.write("m.model", RAIN), "--end", 1).stderr
    assert ("'1.200' on line 2" in said and "'0,5' on line 3" in said) if warns else said == ""


@pytest.mark.parametrize(
    ("times", "warns"),
    [([20210130, 20210131, 20210201], True), ([202152, 202201], True), ([2021, 2022], False)],
)
def test_times_that_look_like_dates_get_a_warning(program, times, warns):
    program.write("rain.csv", "day,mm\n" + "".join(f"{time},1\n" for time in times))
    program.sweep(f"time.start = {times[0]}\ntime.end = {times[-1]}", model=RAIN)
    assert program.log.count("look like dates") == warns


def test_a_row_that_could_be_a_comment_is_refused(program):
    program.write("m.model", RAIN)
    program.write("rain.csv", "note,day,mm\nok,0,0\n# of cases doubtful,1,10\nok,2,0\n")
    assert "rain.csv:3:1: this line could be" in program("check", "m.model", status=2).stderr
    program.write("rain.csv", "day,mm\n0,0\n# 1,10\n2,0\n")
    assert program.table("solve", "m.model", "--end", 2, "--times", 1) == [{"t": 1, "y": 0}]
