"""Workbooks and compressed tables give the numbers that were put in them."""

import datetime
import gzip
import zipfile

import openpyxl
import pytest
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
