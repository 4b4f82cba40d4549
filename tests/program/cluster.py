"""A real one-node Slurm, on loopback in a network namespace of its own."""

import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager

import pytest

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
NodeName={host} NodeAddr=127.0.0.1 CPUs=4
PartitionName=p Nodes=ALL Default=YES State=UP
PartitionName=closed Nodes=ALL State=DOWN
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
ReturnToService=2
KillWait=5
"""


def until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def need(*programs):
    if missing := [name for name in programs if not shutil.which(name)]:
        pytest.skip(f"not installed: {', '.join(missing)}")


@contextmanager
def running(command, **more):
    with subprocess.Popen(command, **more) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def namespace(kind, setup):
    """Yields the words that run a command in a new namespace, once `setup` has run there."""
    command = ["unshare", kind, "sh", "-c", f"{setup} && echo made && exec sleep 3600"]
    with running(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as holder:
        if (answer := holder.stdout.readline().strip()) != "made":
            pytest.skip(f"cannot make a namespace: {answer}")
        yield ["nsenter", "--target", str(holder.pid), kind]


def private_network():
    need("unshare", "nsenter", "ip")
    return namespace("--net", "ip link set lo up && ip addr add 127.0.0.2/8 dev lo")


@contextmanager
def slurm(folder):
    """Yields the words that run a command as a user of the cluster."""
    need("munged", "slurmctld", "slurmd", "sbatch")
    if os.geteuid() != 0:
        pytest.skip("Slurm's daemons need root")
    host = socket.gethostname().split(".")[0]
    (folder / "slurm.conf").write_text(CONFIGURATION.format(host=host, folder=folder))
    subprocess.run(["mungekey", "-c", "-k", folder / "key"], check=True)
    with ExitStack() as stack:
        inside = [*stack.enter_context(private_network()), "env", f"SLURM_CONF={folder}/slurm.conf"]
        files = [f"--{name}-file={folder}/{name}" for name in ("key", "pid", "seed")]
        munge = ["munged", "-F", "--force", f"--socket={folder}/socket", *files]
        stack.enter_context(running([*inside, *munge]))
        until((folder / "socket").exists)
        for daemon in ("slurmctld", "slurmd"):
            stack.enter_context(running([*inside, daemon, "-D", "-L", folder / f"{daemon}.log"]))
        until(lambda: "idle" in subprocess.getoutput(" ".join([*inside, "sinfo"])))
        try:
            yield inside
        finally:
            subprocess.run([*inside, "scancel", "--user=root"], check=False)
