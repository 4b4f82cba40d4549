"""Shards under launchers and Slurm end in the bits of one run."""

import subprocess
import time

import pytest

from cluster import need, private_network, slurm, until
from program import assert_same_bits, dengue_rows

AWKWARD = "a b'$(touch x)`touch x`;%j\n#SBATCH --é"


def shards_in(program):
    return sorted(path.name for path in program.folder.glob("*.shard-*"))


def array(task, least, most, count):
    values = {"ID": task, "MIN": least, "MAX": most, "COUNT": count}
    return {f"SLURM_ARRAY_TASK_{name}": str(value) for name, value in values.items()}


def test_an_array_that_is_submitted_again_keeps_its_number_of_shards(program):
    run = ["run", program.write("s.toml", dengue_rows(900)), "--shard"]
    batch_shell = {"SLURM_PROCID": "0", "SLURM_NTASKS": "4"}
    assert "not started by srun" in program(*run, "auto", status=2, **batch_shell).stderr
    assert "auto/8" in program(*run, "auto", status=2, **array(2, 2, 7, 2)).stderr
    program(*run, "auto", **array(3, 0, 7, 8), **batch_shell)
    program(*run, "auto", **array(7, 2, 7, 2))
    program(*run, "auto", **array(1, 0, 1, 2))
    program(*run, "auto/8", **array(2, 2, 2, 1), SLURM_PROCID="1", SLURM_STEP_NUM_TASKS="2")
    assert shards_in(program) == [f"s.shard-{index}-of-8.h5" for index in (1, 3, 5, 7)]
    assert "4 of 8 shards begun" in program("status", "s.h5").stdout


@pytest.mark.slow
def test_ranks_on_one_node_take_different_gpus(stand_in):
    stand_in.write("s.toml", dengue_rows(100))
    step = {"SLURM_STEP_NUM_TASKS": "5", "SLURM_STEP_TASKS_PER_NODE": "1,2(x2)"}
    for rank in (0, 1):
        place = {"SLURM_NODEID": "2", "SLURM_PROCID": str(3 + rank), "SLURM_LOCALID": str(rank)}
        run = ["run", "s.toml", "--shard", "auto", "--backend", "cuda"]
        log = stand_in(*run, STAND_IN_DEVICES="80,80", **step, **place).stderr
        assert f"GPU {rank} " in log and f"GPU {1 - rank} " not in log


def test_the_printed_script_keeps_paths_as_text(program):
    whole = program.sweep(dengue_rows(300), "--set", "I_1(0)=400")
    sweep = program.write(AWKWARD + ".toml", dengue_rows(300))
    submit = ["submit", sweep, "--shards", 2, "--set", "I_1(0)=400", "--print"]
    options = ["--partition=p", "--time=1:00:00", "--account=lab", "--gpus=a100:2"]
    script = program(*submit, *options, "--backend", "cpu").stdout
    assert all(f"\n#SBATCH {option}\n" in script for option in [*options, "--array=0-1"])
    assert "\n#SBATCH --cpus-per-gpu=4\n" in script
    for task in ("0", "1"):
        environment = {**program.environment, "SLURM_ARRAY_TASK_ID": task}
        subprocess.run(["bash", "-c", script], cwd=program.folder, env=environment, check=True)
        script = program(*submit).stdout
    subprocess.run(["bash", "-c", script], cwd=program.folder, check=True)
    assert_same_bits(whole, program.read(AWKWARD + ".h5"))
    assert not (program.folder / "x").exists()
    assert "cannot be an option" in program(*submit, "--account", "a\nb", status=2).stderr


@pytest.mark.slow
def test_slurm_shards_survive_a_cancel_and_a_requeue(program, tmp_path_factory):
    whole = program.sweep(dengue_rows(6_000_000))
    with slurm(tmp_path_factory.mktemp("slurm")) as inside:

        def ask(*command):
            return subprocess.check_output([*inside, *command], text=True).split()

        def submit():
            arguments = ["s.toml", "--shards", 4, "--partition", "p", "--time", 30]
            return program("submit", *arguments, before=inside).stderr

        def queue(*more):
            return ask("squeue", "-h", "-r", "-o", "%i", *more)

        job = submit().split("as job ")[1].split()[0]
        assert "nothing to submit" in submit()
        for index, flags in ((1, []), (2, ["--batch", "--signal=USR1"])):
            program.wait_for_a_commit(f"s.shard-{index}-of-4.h5.partial")
            ask("scancel", *flags, f"{job}_{index}")
        until(lambda: f"{job}_2" in queue("--states=PENDING"))
        time.sleep(3)  # Slurm confuses two runs of one job that start within a second or two
        ask("scontrol", "update", f"JobId={job}_2", "StartTime=now")
        until(lambda: not queue())
        assert "resuming" in (program.folder / f"episweep-{job}_2.log").read_text()
        assert "s.shard-1-of-4.h5.partial: partial" in program("status", "s.h5").stdout
        assert "submitted 1 of 4 shards" in submit()
        until(lambda: not queue())
        assert "already complete" in submit()
        assert_same_bits(whole, program.read("s.h5"))

        program("run", "s.toml", "-o", "r.h5", "--shard", "auto", before=[*inside, "srun", "-n3"])
        program("merge", *program.folder.glob("r.shard-*-of-3.h5"), "-o", "r.h5")
        assert_same_bits(whole, program.read("r.h5"))


@pytest.mark.slow
def test_submit_means_the_same_whatever_slurm_variables_are_set(program, tmp_path_factory):
    whole = program.sweep(dengue_rows(900))
    with slurm(tmp_path_factory.mktemp("slurm")) as inside:

        def submit(result, *flags, before=(), **variables):
            arguments = ["submit", "s.toml", "-o", result, "--shards", 4, *flags]
            return program(*arguments, before=[*inside, *before], **variables).stderr

        def queue(fields):
            listing = [*inside, "squeue", "-h", "-o", fields]
            return sorted(subprocess.check_output(listing, text=True).splitlines())

        for limit in ("--max-running=2", "--sbatch=--array=0-3%2"):
            flags = ["--partition=closed", "--sbatch=--job-name=mine", limit]
            hostile = {"SBATCH_PARTITION": "p", "SBATCH_ARRAY_INX": "7", "SQUEUE_PARTITION": "p"}
            assert "submitted 4 of 4" in submit("a b.h5", *flags, **hostile)
            assert "nothing to submit" in submit("a b.h5", *flags, **hostile)
            assert queue("%P %j %K") == ["closed mine 0-3%2", "closed mine N/A"]
            subprocess.run([*inside, "scancel", "--partition=closed"], check=True)
            until(lambda: not queue("%i"))

        program.write("show.sh", 'echo "inherited: [$SLURM_STEP_ID$SLURM_CPUS_PER_TASK]"')
        submit("r.h5", before=["srun", "--cpus-per-task=3"], BASH_ENV="show.sh")
        until(lambda: not queue("%i"))
        assert_same_bits(whole, program.read("r.h5"))
        logs = "".join(path.read_text() for path in program.folder.glob("episweep-*_*.log"))
        assert logs.count("inherited: []") == 4


@pytest.mark.slow
def test_open_mpi_ranks_merge_into_the_bits_of_one_run(program):
    need("mpirun")
    whole = program.sweep(dengue_rows(100_000))
    launch = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-n", "3"]
    launch += ["--mca", "oob_tcp_if_include", "lo"]
    with private_network() as inside:
        program("run", "s.toml", "--shard", "auto", before=[*inside, *launch])
    program("merge", *shards_in(program), "-o", "s.h5")
    assert len(shards_in(program)) == 3
    assert_same_bits(whole, program.read("s.h5"))


def test_one_shard_in_a_million_of_a_trillion_rows(program):
    program.write("m.model", "param a = 0; param b = 0; y = a + b")
    axis = "{ from = 0, to = 999999, count = 1000000 }"
    program.write("s.toml", f"model = 'm.model'\ngrid.a = {axis}\ngrid.b = {axis}")
    assert "rows: 1000000000000" in program("check", "s.toml").stdout
    program("run", "s.toml", "--shard", "999999/1000000")
    assert program.read("s.shard-999999-of-1000000.h5")["final_y"][-1] == 2 * 999999
