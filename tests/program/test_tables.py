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


def solved(program, model, data, *flags, status=0):
    """The values of the model's expressions at its end, and what was said."""
    program.write("t.csv", data.replace(" / ", "\n"))
    name = program.write("m.model", model)
    done = program("solve", name, *(flags or ("--end", 0)), status=status)
    row = done.stdout.splitlines()[-1].split(",") if status == 0 else []
    return [float(x) for x in row[2 if "--start" in flags else 1 :]], done.stderr


def entries(rows, columns, call='matrix("t.csv")'):
    model = f"index a = {rows}; index b = {columns}; param C[a, b] = {call}"
    return model + "; y[a, b] = C[a, b]"


@pytest.mark.parametrize(
    ("rows", "columns", "data", "expected"),
    [
        ('"02", "01"', '"02", "01"', ",1,2 / 1,11,12 / 2,21,22", [22, 21, 12, 11]),
        ("1..2", "north, south", ",1,2 / north,10,20 / south,30,40", [10, 30, 20, 40]),
        ("1..3", "north, south", ",1,2,3 / south,4,5,6 / north,1,2,3", [1, 4, 2, 5, 3, 6]),
        ("1..3", "1..3", "from,to,weight / 1,2,5 / 2,3,6 / 3,1,7", [0, 5, 0, 0, 0, 6, 7, 0, 0]),
        ("x, y", "x, y", "b;a;n / x;y;0,5", [0, 0, 0.5, 0]),
        ("x, y", "x, y", "to,from,n / x,y,5", [0, 0, 5, 0]),
        ("1..3", "1..3", "weight,from,to / 5,1,2 / 6,2,3 / 7,3,1", [0, 5, 0, 0, 0, 6, 7, 0, 0]),
        ("x, y", "x, y", "Trips / km,from,weight,to,note / 9,x,5,y, / 8,y,6,x,bus", [0, 5, 6, 0]),
        ("x, y", "x, y", '"from" "to" "n" / "1" "x" "y" 5', [0, 5, 0, 0]),
        ("x, y", "x, y", ",from,to,n / 0,x,y,5", [0, 5, 0, 0]),
        (
            "source, target",
            "source, target",
            ",source,target / source,1,2 / target,3,4",
            [1, 2, 3, 4],
        ),
        ("x, y", "x, y", "1,2 / 3,4 / Source: a survey, 2008", [1, 2, 3, 4]),
    ],
)
def test_a_matrix_is_read_by_its_names(program, rows, columns, data, expected):
    model = entries(rows, columns).replace("; y[", "; z[")
    assert solved(program, model, data) == (expected, "")


@pytest.mark.parametrize(
    ("labels", "data", "status", "words"),
    [
        ("child, adult", ",adults,children / child,1,2 / adult,3,4", 0, "'adults' as 'child'"),
        ("1..3", "home,work,trips / 1,2,5 / 2,3,6 / 3,1,7", 2, "a matrix, or a list of edges"),
        ("1..3", "from,to,weight / 1,2,5 / 1,2,6", 2, "line 2 is for this pair too"),
        ("1..3", "from,to,weight / 0,2,5", 2, "'0' is no label of 'a'"),
        ("1..3", "from,to,weight / 1,2,n/a / 2,3,6", 2, "'n/a'"),
        ("1..3", "home,work,trips / 1,2,n/a / 2,3,6", 2, "'n/a'"),
        ("1..3", "from,to,weight / 1,2,1,5", 2, "an edge is two labels and a number"),
        ("1..3", "from,to,km,trips / 1,2,9,5", 2, "which column has its numbers"),
    ],
)
def test_a_matrix_in_doubt_says_why(program, labels, data, status, words):
    assert words in solved(program, entries(labels, labels), data, status=status)[1]


def test_an_array_is_read_from_a_row(program):
    model = 'index a = "0-4", "5+"; N[a] = row("t.csv", "Kenya")'
    data = "People by age / Code,Country,5+,0-4 / 1,Mali,1,2 / 2,Kenya,30,7"
    assert solved(program, model, data) == ([7, 30], "")
    assert (
        "did you mean 'Kenya'"
        in solved(program, model.replace("Kenya", "Kenia"), data, status=2)[1]
    )
    assert "'Kenya' too" in solved(program, model, data + " / 3,Kenya,1,1", status=2)[1]


def test_bands_out_of_order_are_noticed_however_they_are_spelt(program):
    model = 'index a = labels("t.csv", "age"); P[a]\' = if(a == "FIRST", 0, P[a - 1]); P[a](0) = 1'
    for first, *rest in (["[0,5)", "[10,15)", "[5,10)"], ["<5", "age 10-14", "age 5-9"]):
        data = "age\n" + "\n".join(f'"{label}"' for label in (first, *rest))
        assert f"'{rest[0]}' before" in solved(program, model.replace("FIRST", first), data)[1]


@pytest.mark.parametrize(
    ("label", "words"), [('"Ward ""A"""', "cannot be"), ('"a\nb"', "line break")]
)
def test_a_label_is_not_changed_in_silence(program, label, words):
    model = 'index a = labels("t.csv", "ward"); N[a] = column("t.csv", "n")'
    assert words in solved(program, model, f"ward,n\n{label},1\nB,2", status=2)[1]


SERIES = 'data rain = linear("t.csv", "day", "mm"MORE); y = rain'


@pytest.mark.parametrize(
    ("more", "data", "expected"),
    [
        ("", "day,mm / 4,8 / 2,4 / 0,0", 2),
        ("", "day,mm / -2,NA / 0,0 / 2,4 / 3, / 4,trace", 2),
        (', town = "N"', "town,day,mm / N,0,0 / S,0,9 / N,2,4 / S,2,9", 2),
        (', "The town" = ["N", "S"]', "The town,day,mm / N,0,0 / S,0,9 / N,2,4 / S,2,9", 11),
    ],
)
def test_a_series_is_read_where_it_is_needed(program, more, data, expected):
    assert solved(program, SERIES.replace("MORE", more), data, "--end", 1) == ([expected], "")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("day,mm / 0,0 / 2,NA / 4,8", "t.csv:3:3: the data 'rain' have no number"),
        ("day,mm / 0, / 2,4 / 4,8", "t.csv:2:3: the data 'rain' have no number"),
        ("day,mm / 0,0 / 52,4 / 1,8", "must rise or fall"),
        ("town,day,mm / N,0,0 / S,0,9 / N,2,4 / S,2,9", 'adding `town = "S"`'),
    ],
)
def test_a_series_that_is_unknown_within_the_span_is_refused(program, data, words):
    assert words in solved(program, SERIES.replace("MORE", ""), data, "--end", 1, status=2)[1]


def test_each_group_has_its_own_series_and_a_month_lasts_to_its_end(program):
    model = """index p = N, S; data rain[p] = step("t.csv", "month", "mm", town = p)
        x[p]' = rain[p]; x[p](0) = 0"""
    data = "town,month,mm / N,2023-01,1 / N,2023-02,2 / S,2023-01,3 / S,2023-02,0"
    found, _ = solved(program, model, data, "--start", "2023-01-01", "--end", "2023-03-01")
    assert found == pytest.approx([31 + 56, 93])
    flags = ["--start", "2023-01-01", "--end", "2023-02"]
    assert "looks like a date" in solved(program, model, data, *flags, status=2)[1]
