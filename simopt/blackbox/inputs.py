"""Make an evaluation's folder, and put in it all that the simulator needs."""

import os
import shutil
from pathlib import Path

from simopt.blackbox import copies, dakota
from simopt.blackbox.names import INPUT, PARAMETERS, STDERR, STDOUT
from simopt.blackbox.simulation import Simulation
from simopt.outcome import Design, Job
from simopt.spec import placeholders


def rendered(simulation: Simulation, job: Job, values: Design) -> dict[str, bytes]:
    """Return the content of each file that is written for this design."""
    contents = {
        target: placeholders.fill_bytes(template, values)
        for target, template in simulation.templates.items()
    }
    if simulation.uses("input"):
        contents[INPUT] = (" ".join(map(placeholders.write, job.design.values())) + "\n").encode()
    if simulation.settings.protocol == "dakota":
        contents[PARAMETERS] = dakota.parameters(
            job.design, simulation.continuous, simulation.functions, job.eval_id
        ).encode()
    return contents


def fill_folder(simulation: Simulation, folder: Path, contents: dict[str, bytes]) -> None:
    """Raise OSError if the folder exists already, or if anything cannot be written."""
    folder.mkdir(parents=True)
    for name, content in contents.items():
        _write(folder / name, content, 0o777 if name in simulation.executable else 0o666)
    if simulation.files:
        # Leaving old results out is what keeps them from being scored.
        withheld = frozenset({*contents, *simulation.results, *simulation.links, STDOUT, STDERR})
        for target, source in simulation.files.items():
            _copy(source, target, folder, withheld)
    # Links come last, so that nothing can be written through one.
    for target, source in simulation.links.items():
        if not copies.lies_in(str(Path(target).parent), frozenset(simulation.links)):
            source.stat()
            (folder / target).parent.mkdir(parents=True, exist_ok=True)
            (folder / target).symlink_to(source)


def _write(path: Path, content: bytes, mode: int) -> None:
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
    try:
        descriptor = os.open(path, flags, mode)
    except FileNotFoundError:
        path.parent.mkdir(parents=True)
        descriptor = os.open(path, flags, mode)
    try:
        while content:
            content = content[os.write(descriptor, content) :]
    finally:
        os.close(descriptor)


def _copy(source: Path, target: str, folder: Path, withheld: frozenset[str]) -> None:
    (folder / target).parent.mkdir(parents=True, exist_ok=True)
    for path, name in copies.walk(source, target, avoid=folder):
        if copies.lies_in(name, withheld):
            continue
        if path.is_dir():
            (folder / name).mkdir(exist_ok=True)
        elif not (folder / name).exists():  # entries may overlap
            shutil.copy2(path, folder / name)
