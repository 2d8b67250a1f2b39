"""What can be seen to be wrong on this machine before any simulation starts."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from simopt.blackbox import programs
from simopt.blackbox.names import INPUT, PARAMETERS
from simopt.blackbox.simulation import Simulation
from simopt.spec.command import Step

_INTERPRETER = re.compile(
    r"(?:python|pypy|perl|ruby|lua|tclsh)[\d.]*|(?:ba|da|k|z|t?c)?sh|Rscript|julia|node"
)
_SCRIPT = re.compile(r"[^-].*\.(?:py|pl|rb|lua|tcl|\w*sh|[Rr]|jl|m?js)")


def setup_fault(simulation: Simulation) -> str | None:
    """Say what would keep every simulation from starting on this machine, and the mend."""
    return next(_faults(simulation), None)


def _faults(simulation: Simulation) -> Iterator[str]:
    for key, paths in (("files", simulation.files), ("links", simulation.links)):
        for path in paths.values():
            if not os.access(path, os.R_OK):
                cause = "cannot be read" if os.access(path, os.F_OK) else "does not exist"
                yield f"{path}, named in {key}, {cause}."
    if simulation.uses("spec_dir") and not os.access(simulation.spec_dir, os.F_OK):
        yield f"{simulation.spec_dir}, for which {{{{spec_dir}}}} stands, does not exist."
    values = simulation.values(simulation.sample, 1, 0)
    steps = simulation.filled_steps(values)
    if fault := simulation.link_fault(steps):
        yield fault
    search_path = simulation.environment(values).get("PATH")
    for index, step in enumerate(steps):
        word = step.argv[0]
        if index and _may_be_built(simulation, word, steps[:index]):
            continue
        if fault := _program_fault(simulation, word, search_path):
            yield fault
    # A later step's files may be the work of an earlier one.
    for name in _files_needed(steps[0]):
        if not _will_have(simulation, name):
            yield _not_provided(simulation, name)


def _program_fault(simulation: Simulation, word: str, search_path: str | None) -> str | None:
    path = simulation.locate(word, search_path)
    if programs.is_relative(word):
        if template := simulation.templates.get(os.path.normpath(word)):
            return programs.script_fault(f"The template of {word}", template[:512], search_path)
        path = _original(simulation, word) or path
    elif path is None and os.access(simulation.spec_dir / word, os.F_OK):
        return f'The program "{word}" is not on PATH, but lies beside the spec. Write "./{word}".'
    return programs.fault(word, path, search_path)


def _may_be_built(simulation: Simulation, word: str, earlier: tuple[Step, ...]) -> bool:
    """Tell whether an earlier step may make this program, or make it executable."""
    named = any(Path(word).name in other for step in earlier for other in step.words[1:])
    known = word in simulation.programs or _will_have(simulation, word)
    return programs.is_relative(word) and (named or not known)


def _files_needed(step: Step) -> Iterator[str]:
    """Yield the step's input, and its script if the program is a well-known interpreter."""
    if step.stdin:
        yield step.stdin
    if _INTERPRETER.fullmatch(Path(step.argv[0]).name):
        arguments = [word for word in step.argv[1:] if word not in ("-u", "-B", "-O", "-I", "-S")]
        if arguments and _SCRIPT.fullmatch(arguments[0]):
            yield arguments[0]


def _will_have(simulation: Simulation, name: str) -> bool:
    name = os.path.normpath(name)
    if name.startswith("/"):
        return os.access(name, os.F_OK)
    own = name in (INPUT, PARAMETERS, *simulation.templates)
    return own or _original(simulation, name) is not None


def _original(simulation: Simulation, name: str) -> Path | None:
    """Return the file that is copied or linked to this name in the evaluation's folder."""
    inner = Path(os.path.normpath(name))
    for target, source in (simulation.files | simulation.links).items():
        inside = inner.is_relative_to(target) and ".." not in inner.parts
        if inside and os.access(path := source / inner.relative_to(target), os.F_OK):
            return path
    return None


def _not_provided(simulation: Simulation, name: str) -> str:
    if name.startswith("/"):
        return f"The command needs {name}, which does not exist."
    if os.access(simulation.spec_dir / name, os.F_OK):
        return programs.left_behind(name)
    return f"The command needs {name}, which is in none of templates, files and links."
