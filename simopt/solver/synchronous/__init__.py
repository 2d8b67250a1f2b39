"""The published presets: one synchronous method, of which each variant is a choice.

Tavares, Brás, Custódio, Duarte and Medeiros, *Parallel Strategies for Direct Multisearch*,
arXiv:2105.03000. Sections and equations named in this package are theirs.
"""

from simopt.solver.synchronous.barrier import SyncSolver

__all__ = ["SyncSolver"]
