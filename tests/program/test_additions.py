"""A result that another program has added to or compressed opens, and `run` leaves it alone."""

import shutil
import subprocess

import h5py
import netCDF4
import pytest
import xarray as xr

from cluster import need
from program import DATA, dengue_rows

RUN = ("run", "s.toml", "-o", "out.h5")


def by_xarray(path, engine):
    with xr.open_dataset(path, engine=engine) as data:
        mine = (2 * data["top"]).load().assign_attrs(data["top"].attrs).reset_coords(drop=True)
    mine.to_dataset(name="mine").to_netcdf(path, mode="a", engine=engine)


def by_netcdf4(path, addition):
    with netCDF4.Dataset(path, "a") as file:
        if addition == "variable":
            file.createVariable("mine", "f8", ("tau_1",))[:] = 7
        else:
            file.mine = 7


def by_h5py(path, addition):
    with h5py.File(path, "r+") as file:
        if addition == "group":
            file.create_group("mine")["x"] = 7
        else:
            file["top"].attrs["units" if addition == "units" else "mine"] = 7


ADDITIONS = pytest.mark.parametrize(
    ("add", "how"),
    [
        (by_xarray, "netcdf4"),
        (by_xarray, "h5netcdf"),
        (by_netcdf4, "variable"),
        (by_netcdf4, "attribute"),
        (by_h5py, "group"),
        (by_h5py, "attribute"),
        (by_h5py, "units"),
    ],
)


@ADDITIONS
def test_a_result_with_an_addition_opens_and_is_left_alone(program, add, how):
    program.sweep(dengue_rows(640))
    exported = program("export", "out.h5").stdout
    path = program.folder / "out.h5"
    add(path, how)
    before = path.read_bytes()
    assert program("export", "out.h5").stdout == exported
    assert "already complete" in program(*RUN).stderr and path.read_bytes() == before


@ADDITIONS
@pytest.mark.parametrize("changed", ["top", "tau_1"])
def test_a_changed_result_with_an_addition_is_not_mended(program, add, how, changed):
    program.sweep(dengue_rows(640))
    path = program.folder / "out.h5"
    add(path, how)
    with h5py.File(path, "r+") as file:
        file[changed][0] = 99
    before = path.read_bytes()
    assert "left alone" in program(*RUN, status=2).stderr and path.read_bytes() == before
    program(*RUN, "--overwrite")
    assert "mine" not in program.read("out.h5")


def test_the_blocks_of_an_older_result_outlive_damage_to_its_structure(program):
    path = program.folder / "old.h5"
    shutil.copy(DATA / "format-1.h5", path)
    exported = program("export", "old.h5").stdout
    assert "--overwrite solves" in program("run", DATA / "format-1.toml", "-o", path).stderr
    with path.open("r+b") as file:
        file.seek(100)
        file.write(b"damage")
    assert "kept its" in program("run", DATA / "format-1.toml", "-o", path).stderr
    assert program("export", "old.h5").stdout == exported


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    "tool",
    ["h5repack -m 1 -f GZIP=5", "h5repack -m 1 -l COMPA", "nccopy -F I,1,5 -F last,1,5", "nccopy"],
)
def test_a_compressed_copy_opens_in_every_command(program, version, tool):
    need(tool.split()[0])
    original, copy = DATA / f"format-{version}.h5", program.folder / "copy.h5"
    subprocess.run([*tool.split(), original, copy], check=True)
    before = copy.read_bytes()
    for command in (
        ["export"],
        ["export", "--trajectories"],
        ["summary"],
        ["summary", "--over-time"],
    ):
        assert program(*command, copy).stdout == program(*command, original).stdout
    assert "match their checksums" in program("status", copy).stdout
    program("report", copy)
    assert "already complete" in program("run", copy, "-o", copy).stderr
    assert copy.read_bytes() == before


@pytest.mark.slow
def test_a_large_compressed_copy_is_unpacked_in_pieces_and_verified(program):
    need("h5repack")
    grid = "grid.a = [1, 2]\ngrid.b = [1, 2, 3]\ngrid.c = { from = 0, to = 1, count = 1500000 }"
    program.sweep(grid, model="param a = 1; param b = 1; param c = 1; y = a + 10*b + 100*c")
    subprocess.run(
        ["h5repack", "-f", "GZIP=1", "out.h5", "copy.h5"], cwd=program.folder, check=True
    )
    where = ["--where", "a=2", "--where", "b=3", "--where", "c=1"]
    assert program.table("export", "copy.h5", *where)[0]["final_y"] == 132
    with h5py.File(program.folder / "copy.h5", "r+") as file:
        file["final_y"][1, 1, 7] = 0
    assert "1 damaged block" in program("export", "copy.h5", *where, status=1).stderr
    assert "left alone" in program("run", "s.toml", "-o", "copy.h5", status=2).stderr
