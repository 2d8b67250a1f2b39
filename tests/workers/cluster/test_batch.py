"""Against a real one-node Slurm, in a network namespace of its own."""

import csv
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from simopt.errors import RunError

pytest.importorskip("dask_jobqueue", reason="the cluster extra is not installed")

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket={root}/munge.socket
StateSaveLocation={root}/state
SlurmdSpoolDir={root}/spool
SlurmctldPidFile={root}/slurmctld.pid
SlurmdPidFile={root}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=1000
PartitionName=main Nodes=ALL Default=YES State=UP
"""
# Name look-up fails unless there is an address besides 127.0.0.1.
NETWORK = "ip link set lo up && ip address add 127.0.0.2/8 dev lo && echo up && exec cat"
TABLE = '[cluster]\nsystem = "slurm"\ninterface = "lo"\ncores = 2\n'


class Slurm:
    def __init__(self, root, namespace):
        self.env = {**os.environ, "SLURM_CONF": str(root / "slurm.conf")}
        self._enter = ["nsenter", f"--net=/proc/{namespace}/ns/net"]
        self.processes = []

    def start(self, *command):
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        self.processes.append(subprocess.Popen([*self._enter, *command], env=self.env, **output))
        return self.processes[-1]

    def ask(self, *command):
        return self.start(*command).communicate(timeout=120)[0]

    def simopt(self, spec):
        return self.start(sys.executable, "-m", "simopt", "run", spec)

    def jobs(self):
        return self.ask("squeue", "-h", "-o", "%i").split()


@pytest.fixture
def slurm(study):
    needed = ("slurmctld", "slurmd", "sbatch", "munged", "unshare", "nsenter", "ip")
    if missing := [program for program in needed if not shutil.which(program)]:
        pytest.skip(f"not installed: {', '.join(missing)}")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        subprocess.Popen(["unshare", "-n", "sh", "-c", NETWORK], **pipes) as namespace,
        tempfile.TemporaryDirectory() as folder,  # short, for the sockets in it
    ):
        if os.geteuid() or not namespace.stdout.readline():
            pytest.skip("a private Slurm needs root and the right to `unshare -n`")
        root, host = Path(folder), socket.gethostname().split(".")[0]
        (root / "slurm.conf").write_text(CONFIGURATION.format(root=root, host=host))
        (root / "munge.key").write_bytes(os.urandom(128))
        (root / "munge.key").chmod(0o600)
        slurm = Slurm(root, namespace.pid)
        try:
            files = [f"--{kind}-file={root}/munge.{kind}" for kind in ("key", "pid", "seed")]
            slurm.start("munged", "-F", "-f", f"--socket={root}/munge.socket", *files)
            study.until((root / "munge.socket").exists)
            slurm.start("slurmctld", "-D")
            slurm.start("slurmd", "-D")
            study.until(lambda: slurm.ask("sinfo", "-h", "-o", "%t").strip() == "idle")
            yield slurm
        finally:
            slurm.ask("scancel", "--partition=main")
            for process in reversed(slurm.processes):
                process.kill()
                process.wait()
                process.stdout.close()


@pytest.mark.slow
def test_a_job_whose_wall_time_ends_is_replaced_and_blames_no_design(study, slurm):
    script = """echo $SLURM_JOB_ID >> "$marks/jobs"
if [ $SLURM_JOB_ID = 1 ] && [ $(wc -l < "$marks/jobs") -gt 4 ]; then
    echo $$ >> "$marks/pids"; exec sleep 600
fi; echo $1"""
    run = slurm.simopt(study.write(script, tables=f"{TABLE}[run]\nmax_evaluations = 12"))
    study.until(lambda: len(study.living()) == 2 or run.poll() is not None)
    assert run.poll() is None, run.stdout.read()

    assert slurm.ask("ss", "-ltnp").count(f"pid={run.pid},") == 1  # the scheduler, no dashboard
    assert "tls://" in slurm.ask("scontrol", "write", "batch_script", "1", "-")
    assert (study.folder / "spec.run/cluster/key.pem").stat().st_mode & 0o077 == 0

    slurm.ask("scontrol", "update", "JobId=1", "EndTime=now+1")
    output = run.communicate(timeout=180)[0]
    assert run.returncode == 0, output
    assert "JobState=TIMEOUT" in slurm.ask("scontrol", "show", "job", "1")
    with (study.folder / "spec.run/evaluations.csv").open() as file:
        assert [row["eval_status"] for row in csv.DictReader(file)] == ["feasible"] * 12
    assert set(study.marked("jobs")) == {"1", "2"}
    study.until(lambda: not slurm.jobs() and not study.living())


@pytest.mark.slow
def test_killing_simopt_cancels_running_and_pending_jobs(study, slurm):
    script = 'echo $$ >> "$marks/pids"; exec sleep 600'
    run = slurm.simopt(study.write(script, tables=f"{TABLE}jobs = 2"))
    study.until(lambda: study.living() or run.poll() is not None)
    assert len(slurm.jobs()) == 2
    run.kill()
    study.until(lambda: not slurm.jobs() and not study.living())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "words"),
    [('queue = "absent"', "Invalid partition"), ('jobs = 3\npython = "/no/python"', "/no/python")],
)
def test_jobs_that_cannot_start_stop_the_run_with_the_cause(study, slurm, keys, words):
    run = slurm.simopt(study.write(tables=TABLE + keys))
    assert words in run.communicate(timeout=120)[0]
    assert run.returncode == 1


def test_a_machine_without_the_batch_system_says_so(study, monkeypatch):
    monkeypatch.setenv("PATH", "")
    study.open(tables=TABLE)
    with pytest.raises(RunError, match="sbatch is not on PATH"):
        study.collect(1)
