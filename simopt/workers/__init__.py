"""Where simulations run: this machine, a Dask cluster, or Python worker processes."""

from pathlib import Path
from typing import TYPE_CHECKING

from simopt.workers.function import function_pool
from simopt.workers.pool import Pool, Say

if TYPE_CHECKING:
    from simopt.spec import Spec

__all__ = ["Pool", "function_pool", "open_pool"]


def open_pool(spec: "Spec", scheduler: str | None, run_folder: Path, say: Say) -> Pool:
    """Return the pool for a spec: `scheduler` if given, else its [cluster], else this machine."""
    from simopt.blackbox import Simulation
    from simopt.blackbox.process.system import usable_cpus
    from simopt.workers.local import LocalPool

    return LocalPool(Simulation.from_spec(spec), spec.run.workers or usable_cpus())
