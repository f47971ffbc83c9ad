"""The page's pictures. They are bitmaps, so their size does not grow with the collection."""

import base64
import io
import logging

import numpy as np

from pdd_cli.jobs.tally import Tally
from pdd_cli.overlays.proof import Proof
from pdd_cli.report.superposition import draw
from pdd_cli.runtime.arrays import Array

logging.getLogger("matplotlib").setLevel(logging.ERROR)  # it warns about an unwritable home, and copes
from matplotlib.figure import Figure  # noqa: E402

_PLAIN, _OTHER, _SAME = "#b4bcc6", "#2a6fbb", "#d9531e"


def _data_url(figure: Figure) -> str:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()


def histograms(tally: Tally) -> str:
    """Two panels, since pairs of different compositions often outnumber the others a thousandfold."""
    figure, criteria = Figure((11, 2.6), layout="constrained"), tally.criteria
    if criteria.match == "structure":
        panels = [
            ("Largest shift in the overlay", "shift (Å)", criteria.overlay.max_shift, _SAME),
            ("Strain in the overlay", "strain", criteria.overlay.max_strain, _OTHER),
        ]
    else:
        label = f"EMD{criteria.unit and ' (Å)'}"
        panels = [
            (f"Same composition: {tally.same_composition:,}", label, criteria.cutoff, _SAME),
            (f"Different compositions: {tally.pairs - tally.same_composition:,}", label, criteria.cutoff, _OTHER),
        ]
    for axes, counts, (title, label, end, colour) in zip(figure.subplots(1, 2), tally.histograms, panels, strict=True):
        edges = np.linspace(0, end or 1, len(counts) + 1)
        axes.bar(edges[:-1], counts, np.diff(edges) * 0.9, align="edge", color=colour)
        axes.set(xlabel=label, ylabel="pairs", xlim=(0, edges[-1]), ylim=(0, 1.05 * max(counts.max(), 1)))
        axes.set_title(title, loc="left", fontsize=11)
        axes.yaxis.get_major_locator().set_params(integer=True, nbins=5)
    return _data_url(figure)


def superposed(proof: Proof) -> str:
    figure = Figure((3.4, 3.0), layout="constrained")
    draw(figure.subplots(), proof)
    return _data_url(figure)


def _span(values: Array) -> tuple[float, float]:
    """In a large collection a few outliers would squeeze all else into a corner."""
    low, high = np.quantile(values, [0.002, 0.998] if len(values) > 2000 else [0, 1])
    margin = 0.06 * (high - low) or 0.1
    return low - margin, high + margin


def maps(tally: Tally, first_ada: Array, grouped: Array) -> str:
    """The paper's maps in PPC and the first ADA values. `grouped` marks the members of groups."""
    collection = tally.collection
    values = np.column_stack([collection.entries.ppc.whole(), first_ada])
    names = ["PPC", "ADA₁", "ADA₂", "ADA₃"][: values.shape[1]]
    views = [(x, x + 1) for x in range(len(names) - 1)]
    matched, size = tally.matched[0] > 0, float(np.clip(300 / np.sqrt(len(values)), 1, 36))
    layers = (
        (collection.is_active & ~matched & ~grouped, "no near-duplicate", _PLAIN, size),
        (matched & ~grouped, "has a near-duplicate", _OTHER, size),
        (grouped, "in a group of duplicates", _SAME, max(size, 6)),
    )
    figure = Figure((11, 3.9), layout="constrained")
    for axes, (x, y) in zip(figure.subplots(1, len(views), squeeze=False)[0], views, strict=True):
        for chosen, label, colour, area in layers:
            axes.plot(
                values[chosen, x],
                values[chosen, y],
                "o",
                ms=area**0.5,
                mew=0,
                color=colour,
                label=f"{label} ({chosen.sum():,})",
            )
        axes.set(xlabel=f"{names[x]} (Å)", ylabel=f"{names[y]} (Å)", xlim=_span(values[:, x]), ylim=_span(values[:, y]))
    legend = figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside upper left", ncols=3, frameon=False
    )
    for handle in legend.get_lines():
        handle.set_markersize(7)
    return _data_url(figure)
