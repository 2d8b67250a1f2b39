"""Suite gap against evaluations, one panel for each set of problems."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from benchmarks.suite.peers import PEERS
from benchmarks.suite.scoring import suite_curve
from benchmarks.suite.table import OURS, Scores

# Okabe and Ito's colours; the markers tell the lines apart in grey too.
_STYLES = {
    OURS: ("#0072B2", "o"),
    "nomad": ("#D55E00", "s"),
    "nsga2": ("#009E73", "^"),
    "tpe": ("#CC79A7", "v"),
    "gp": ("#E69F00", "D"),
}


def draw(panels: Mapping[str, Scores], file: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(1.5 + 4.5 * len(panels), 4.2), dpi=130, layout="constrained")
    axes = figure.subplots(1, len(panels), squeeze=False)[0]
    for panel, (title, scores) in zip(axes, panels.items(), strict=True):
        _draw_panel(panel, scores)
        panel.set_title(f"{len(scores[OURS])} {title} problems", loc="left")
    axes[0].set_ylabel("Gap to the best known result (lower is better)")
    axes[0].legend(frameon=False, loc="lower left")
    figure.savefig(file, metadata={"Software": None})


def _draw_panel(panel: Any, scores: Scores) -> None:
    from matplotlib.ticker import LogLocator, NullLocator

    for solver, curves in scores.items():
        gaps, ours = suite_curve(curves), solver == OURS
        colour, marker = _STYLES[solver]
        panel.loglog(
            list(gaps),
            list(gaps.values()),
            color=colour,
            marker=marker,
            markersize=5,
            linewidth=2.8 if ours else 1.4,
            label=OURS if ours else PEERS[solver].label,
        )
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter("{x:,g}")
    panel.set_xlabel("Simulations")
    panel.grid(color="0.92")
    panel.spines[["top", "right"]].set_visible(False)
