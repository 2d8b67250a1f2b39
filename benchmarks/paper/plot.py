"""One picture per section: the performance profiles of the five measures."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from benchmarks.paper.sections import profile
from simopt.solver.contract import Matrix

# Curves often coincide, so each is narrower than the one beneath it.
_STYLES = [("#999999", "-", 3.2), ("#0072b2", "-", 1.8), ("#d55e00", "--", 1.5), ("k", ":", 1.3)]
_SHOWN = 0.9  # each axis ends where every strategy has reached this share, or at most at:
_FARTHEST = 8.0


def draw(file: Path, strategies: Sequence[str], scored: dict[str, Matrix]) -> None:
    figure = Figure(figsize=(11, 2.6), dpi=90, layout="constrained")
    panels = figure.subplots(1, len(scored), sharey=True)
    for panel, (name, score) in zip(panels, scored.items(), strict=True):
        tau, rho = profile(name, score)
        reached = tau[rho.min(axis=1) >= _SHOWN]
        end = float(np.clip(reached[0] if len(reached) else tau[-1], 1.001, _FARTHEST))
        end += 0.1 * (end - 1)
        for label, curve, (colour, dashes, width) in zip(strategies, rho.T, _STYLES, strict=False):
            x, y = [*tau, max(end, tau[-1])], [*curve, curve[-1]]
            panel.step(x, y, where="post", color=colour, ls=dashes, lw=width, label=label)
        panel.set(title=name, xlabel="τ", xlim=(1, end), ylim=(0, 1.03))
        panel.xaxis.set_major_locator(MaxNLocator(3))
        panel.ticklabel_format(useOffset=False)
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("problems within τ of the best")
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=4, frameon=False)
    file.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(file)
