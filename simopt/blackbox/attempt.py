"""One attempt at one design, from an empty folder to its outcome."""

import os
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from simopt.blackbox import inputs, process, programs
from simopt.blackbox.names import STDERR, STDOUT
from simopt.blackbox.reading import Output
from simopt.blackbox.simulation import Simulation
from simopt.blackbox.verdict import Aftermath, broken, broken_by
from simopt.outcome import Job, Outcome
from simopt.spec.command import Step

_DEVICES = {"/dev/stdout": STDOUT, "/dev/stderr": STDERR}


def simulate(
    simulation: Simulation, job: Job, slot: int, supervisor: process.Supervisor
) -> Outcome:
    """Make `job.folder`, run the simulator in it and judge what it left. The folder stays."""
    started, clock = time.time(), time.monotonic()
    try:
        outcome = _attempt(simulation, job, slot, supervisor)
    except OSError as error:
        outcome = broken_by(error)
    return replace(outcome, started=started, seconds=time.monotonic() - clock, worker=str(slot))


def _attempt(
    simulation: Simulation, job: Job, slot: int, supervisor: process.Supervisor
) -> Outcome:
    assert job.folder is not None
    folder, settings = job.folder.absolute(), simulation.settings
    values = simulation.values(job.design, job.eval_id, slot)
    steps, env = simulation.filled_steps(values), simulation.environment(values)
    if fault := simulation.link_fault(steps):
        return broken(fault)
    inputs.fill_folder(simulation, folder, inputs.rendered(simulation, job, values))
    launches = _launches(simulation, steps, folder, env.get("PATH"))
    ended = supervisor.run(
        launches, folder, env | {"PWD": str(folder)}, settings.timeout, settings.memory_limit
    )
    output = Output(simulation, folder, steps)
    return Aftermath(simulation, job.design, folder, steps, ended, output).verdict()


def _launches(
    simulation: Simulation, steps: Sequence[Step], folder: Path, search_path: str | None
) -> list[process.Step]:
    launches = []
    for step in steps:
        word, *arguments = step.argv
        elsewhere = str(simulation.locate(word, search_path) or word)
        in_folder = programs.is_relative(word) and not os.path.normpath(word).startswith("..")
        stdout = _stream(step.stdout or STDOUT, folder)
        # A helper step ends well with 0, even if the simulator itself does not.
        ok_codes = (0, *simulation.settings.ok_exit_codes)
        launches.append(
            process.Step(
                argv=[word if in_folder else elsewhere, *arguments],
                fallback=elsewhere if in_folder else None,
                stdin=folder / step.stdin if step.stdin else None,
                stdout=stdout,
                stderr=stdout if step.stderr_to_stdout else _stream(step.stderr or STDERR, folder),
                append_stdout=step.append_stdout or stdout.name in (STDOUT, STDERR),
                append_stderr=step.append_stderr or step.stderr in (None, *_DEVICES),
                ok_codes=ok_codes,
            )
        )
    return launches


def _stream(name: str, folder: Path) -> Path:
    return folder / _DEVICES.get(name, name)
