"""A one-node SLURM of our own, on loopback, with all its files in one folder."""

import getpass
import os
import shlex
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager

CLIENTS = ("sbatch", "srun", "squeue", "scancel", "scontrol", "sinfo", "sacct", "sacctmgr")

CONFIG = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={folder}/munge.socket
SlurmUser={user}
SlurmdUser={user}
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
AccountingStorageType=accounting_storage/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
MinJobAge=900
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=32000
PartitionName=main Nodes={host} Default=YES MaxTime=INFINITE State=UP
"""


def _free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _wait_for(condition, what, folder):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline, f"{what}:\n{(folder / 'daemons.log').read_text()}"
        time.sleep(0.2)


@contextmanager
def _daemon(command, folder):
    with (folder / "daemons.log").open("a") as log:
        process = subprocess.Popen(command, stdout=log, stderr=log)
    try:
        yield
    finally:
        process.terminate()
        try:
            process.wait(20)
        except subprocess.TimeoutExpired:
            process.kill()


@contextmanager
def cluster(folder):
    """Start the cluster, and yield the environment in which SLURM's commands reach it."""
    config = folder / "slurm.conf"
    config.write_text(
        CONFIG.format(
            host=socket.gethostname().split(".")[0],
            user=getpass.getuser(),
            folder=folder,
            controller_port=_free_port(),
            node_port=_free_port(),
        )
    )
    # Snakemake's job step drops SLURM_CONF but keeps PATH, so wrappers set it again. That way
    # the machine's own SLURM config, if it has one, is neither changed nor used.
    for name in ("bin", "state", "spool"):
        (folder / name).mkdir()
    for name in CLIENTS:
        wrapper = folder / "bin" / name
        setting = f"SLURM_CONF={shlex.quote(str(config))}"
        wrapper.write_text(f'#!/bin/sh\n{setting} exec {shutil.which(name)} "$@"\n')
        wrapper.chmod(0o755)
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    munge_files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
    munged = ["munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *munge_files]

    def node_is_idle():
        state = subprocess.run([folder / "bin/sinfo", "-ho", "%T"], capture_output=True, text=True)
        return state.stdout.strip() == "idle"

    with ExitStack() as running:
        running.enter_context(_daemon(munged, folder))
        _wait_for((folder / "munge.socket").exists, "munged did not start", folder)
        for name in ("slurmctld", "slurmd"):
            running.enter_context(_daemon([name, "-D", "-f", config], folder))
        _wait_for(node_is_idle, "the node did not come up", folder)
        running.callback(subprocess.run, [folder / "bin/scancel", "--partition=main"])
        yield {**os.environ, "PATH": f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"}
