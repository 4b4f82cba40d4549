"""Workbooks and compressed tables give the numbers that were put in them."""

import datetime
import gzip
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904

FLAGS = ("--start", "2021-02-01", "--end", 2, "--every", 1)
ROWS = [(datetime.date(2021, 2, day), rain) for day, rain in ((1, 1.234), (2, 1 / 3), (3, -2e-7))]


def rain(program, name, status=0):
    program.write("m.model", f'data rain = step("{name}", "day", "mm"); y = rain')
    if status != 0:
        return program("solve", "m.model", *FLAGS, status=status).stderr
    return [row["y"] for row in program.table("solve", "m.model", *FLAGS)]


def workbook(**settings):
    book = openpyxl.Workbook(**settings)
    sheet = book.active
    sheet["B1"] = 'Rain, in "mm"; by day'
    for row, cells in enumerate([("Day", "mm", "note"), *ROWS], start=3):
        for column, value in enumerate(cells, start=2):
            sheet.cell(row, column, value)
        sheet.cell(row, 3).number_format = '0.0 "mm a day"'
    sheet["D5"] = "two,\nlines"
    book.create_sheet("Empty")
    return book


@pytest.mark.parametrize("dates", ["serial", "1904", "iso"])
def test_a_workbook_gives_its_values_and_its_dates(program, dates):
    book = workbook(iso_dates=dates == "iso")
    book.epoch = CALENDAR_MAC_1904 if dates == "1904" else book.epoch
    book.save(program.folder / "rain.xlsx")
    assert rain(program, "rain.xlsx") == [value for _, value in ROWS]


def test_one_of_several_sheets_must_be_named_and_the_result_keeps_it(program):
    book = workbook()
    book.create_sheet("Notes")["A1"] = "From the airport"
    book.save(program.folder / "rain.xlsx")
    assert '"rain.xlsx#Sheet"' in rain(program, "rain.xlsx", 2)
    assert "did you mean 'Sheet'" in rain(program, "rain.xlsx#Sheat", 2)
    assert rain(program, "rain.xlsx#Sheet")[1] == 1 / 3
    program.sweep("model = 'm.model'\ntime = { start = 2021-02-01, end = 1.5 }")
    (program.folder / "rain.xlsx").unlink()
    program("run", "out.h5", "-o", "again.h5")
    assert program.read("again.h5")["final_y"] == 1 / 3


def test_a_workbook_that_cannot_be_read_says_why(program):
    path = program.folder / "rain.xlsx"
    book = workbook()
    book.active["C5"] = "=1+1"
    book.save(path)
    said = rain(program, "rain.xlsx", 2)
    assert "rain.xlsx:5:" in said and "formula without a stored value" in said
    path.write_bytes(path.read_bytes()[:-100])
    assert "cut short" in rain(program, "rain.xlsx", 2)
    path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    assert "old .xls" in rain(program, "rain.xlsx", 2)


def test_a_gzipped_table_is_read_whole_or_refused(program):
    text = "day,mm\n" + "".join(f"{day},{value}\n" for day, value in ROWS)
    packed = gzip.compress(text[:20].encode()) + gzip.compress(text[20:].encode())
    (program.folder / "rain.csv.gz").write_bytes(packed)
    assert rain(program, "rain.csv.gz") == [value for _, value in ROWS]
    (program.folder / "rain.csv.gz").write_bytes(packed[:-9])
    assert "cut short" in rain(program, "rain.csv.gz", 2)


@pytest.mark.slow
def test_the_limit_on_size_holds_after_unpacking(program):
    (program.folder / "rain.gz").write_bytes(gzip.compress(b" " * 2**20) * 300)
    assert "limit of 256 MiB" in rain(program, "rain.gz", 2)
    with zipfile.ZipFile(program.folder / "rain.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * 300 * 2**20, compresslevel=1)
    assert "limit of 256 MiB" in rain(program, "rain.xlsx", 2)


def test_a_formula_that_was_never_computed_is_not_taken_for_zero(program):
    for formula_column, status in ((1, 2), (2, 0)):
        with xlsxwriter.Workbook(program.folder / "rain.xlsx") as book:
            sheet = book.add_worksheet()
            for row, cells in enumerate(
                [("day", "mm", "note"), *((str(d), 5, 5) for d, _ in ROWS)]
            ):
                sheet.write_row(row, 0, cells)
            sheet.write_formula(2, formula_column, "=2+3")
        found = rain(program, "rain.xlsx", status)
        assert (
            "open the workbook in a spreadsheet and save it" in found
            if status
            else found == [5] * 3
        )


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_merged_labels_hold_for_each_of_their_rows(program, engine):
    table = pd.DataFrame({"place": list("NNSS"), "age": ["old", "young"] * 2, "n": [1, 2, 3, 4]})
    table.groupby(["place", "age"]).sum().to_excel(program.folder / "n.xlsx", engine=engine)
    model = """index p = labels("n.xlsx", "place"); index a = young, old
        N[p, a] = column("n.xlsx", "n")"""
    [row] = program.table("solve", program.write("m.model", model), "--end", 0)[:1]
    assert list(row.values())[1:] == [2, 1, 4, 3]


@pytest.mark.parametrize("shown", ["mmm", "[$-409]mmmm;@", 34, 35, 71, 81])
def test_every_format_of_a_date_gives_a_date(program, shown):
    with xlsxwriter.Workbook(program.folder / "rain.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["day", "mm"])
        for row, (day, value) in enumerate(ROWS, start=1):
            sheet.write_datetime(row, 0, day, book.add_format({"num_format": shown}))
            sheet.write_number(row, 1, value)
    assert rain(program, "rain.xlsx") == pytest.approx([value for _, value in ROWS], rel=1e-14)


@pytest.mark.slow
def test_a_large_workbook_takes_little_more_memory_than_its_csv(program):
    rows = [
        f"{i},{i % 97},{i % 89},{i % 83},{i % 79},{i % 73},{i % 71}.5,{i % 7}"
        for i in range(500_000)
    ]
    program.write("rain.csv", "day,mm,a,b,c,d,e,f\n" + "\n".join(rows))
    with xlsxwriter.Workbook(program.folder / "small.xlsx", {"constant_memory": True}) as book:
        book.add_worksheet().write_row(0, 0, ["day", "mm", *"abcdef"])
    cells = "".join(
        "<row><c><v>" + row.replace(",", "</v></c><c><v>") + "</v></c></row>" for row in rows
    )
    with (
        zipfile.ZipFile(program.folder / "small.xlsx") as small,
        zipfile.ZipFile(program.folder / "rain.xlsx", "w", zipfile.ZIP_DEFLATED, True, 1) as large,
    ):
        for name in small.namelist():
            large.writestr(
                name, small.read(name).replace(b"</sheetData>", f"{cells}</sheetData>".encode())
            )
    used = []
    for name in ("rain.csv", "rain.xlsx"):
        program.write("m.model", f'data rain = step("{name}", "day", "mm"); y = rain')
        done = program("check", "m.model", before=["/usr/bin/time", "-f", "%M"])
        used.append(int(done.stderr.split()[-1]))
    print("kB:", used)
    assert used[1] < 3 * used[0]
