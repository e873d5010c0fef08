"""The table, the fitted rates and the figure of a sweep over κ."""

from pathlib import Path
from typing import Any

import numpy as np
from tabulate import tabulate

from ..core.arrays import Array
from ..core.files import replacing
from ..core.rates import Row, column
from ..core.symmetric import index_pairs

_TITLES = {
    "mu_error": "max |μ̄ − μ_hom|",
    "root_cost": "√Φ(μ̄)",
    "root_cost_hom": "√Φ(μ_hom)",
    "error": "‖u_ε − u(μ̄)‖",
    "error_hom": "‖u_ε − u_hom‖",
}


def format_sweep(rows: list[Row], mu_hom: Array, rates: dict[str, float]) -> str:
    pairs = index_pairs(len(mu_hom))
    columns = np.transpose([column(rows, name) for name in _TITLES])
    lines = [
        [
            f"{row['kappa']:g}",
            *(f"{row['mu'][i][j]:.7f}" for i, j in pairs),
            f"{np.array(row['mu_range'], dtype=float).max():.1e}",
            *(f"{v:.3e}" for v in rest),
        ]
        for row, rest in zip(rows, columns, strict=True)
    ]
    lines.append(["limit", *(f"{mu_hom[i, j]:.7f}" for i, j in pairs)])
    if rates:
        label = f"rate, κ ≥ {rates['from_kappa']:g}"
        lines.append([label, *[""] * (len(pairs) + 1), *(f"{rates[name]:.2f}" for name in _TITLES)])
    # A combining bar would upset the alignment of the columns.
    titles = [title.replace("μ̄", "μ") for title in _TITLES.values()]
    headers = ["κ", *(f"μ{i + 1}{j + 1}" for i, j in pairs), "range", *titles]
    table = tabulate(lines, headers, disable_numparse=True, stralign="right")
    return f"{table}\nThe range says how far any entry can be from the limit, judged from the fit."


def draw_sweep(
    path: Path, title: str, rows: list[Row], mu_hom: Array, rates: dict[str, float]
) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 7), layout="constrained")
    figure.suptitle(title)
    entries, cost, coefficient, solution = figure.subplots(2, 2).ravel()
    draws = [[row for row in rows if row["draw"] == n] for n in sorted({r["draw"] for r in rows})]
    for colour, (i, j) in enumerate(index_pairs(len(mu_hom))):
        for draw in draws:
            label = rf"$\bar\mu_{{{i + 1}{j + 1}}}$" if draw is draws[0] else None
            values = [row["mu"][i][j] for row in draw]
            ranges = np.array([row["mu_range"][i][j] for row in draw], dtype=float)
            eps = 1 / column(draw, "kappa")
            entries.semilogx(eps, values, "o-", color=f"C{colour}", label=label)
            entries.vlines(eps, values - ranges, values + ranges, f"C{colour}", lw=5, alpha=0.25)
        entries.axhline(mu_hom[i, j], color=f"C{colour}", linestyle="--", linewidth=0.8)
    entries.set_title("Entries (bars: range of the model error; dashed: limit)", fontsize=10)
    mu, hom = r"\bar\mu", r"\mu_\mathrm{hom}"
    roots = {"root_cost": rf"$\sqrt{{\Phi({mu})}}$", "root_cost_hom": rf"$\sqrt{{\Phi({hom})}}$"}
    errors = {
        "error": rf"$\|u_\varepsilon - u({mu})\|$",
        "error_hom": r"$\|u_\varepsilon - u_\mathrm{hom}\|$",
    }
    _draw_decay(cost, "Cost", roots, rows, draws, rates)
    _draw_decay(
        coefficient, "Coefficient error", {"mu_error": rf"$\max|{mu} - {hom}|$"}, rows, draws, rates
    )
    _draw_decay(solution, "Solution error in $L^2(0,T;L^2)$", errors, rows, draws, rates)
    kappas = sorted({row["kappa"] for row in rows})
    for axes in figure.axes:
        ticks = kappas if len(kappas) <= 6 else [*kappas[:3], kappas[-5], kappas[-1]]
        axes.set_xticks([1 / k for k in ticks], [f"1/{k:g}" for k in ticks])
        axes.set_xticks([], minor=True)
        axes.set_xlabel(r"$\varepsilon$")
        axes.grid(alpha=0.25)
        axes.legend(ncols=2 if len(mu_hom) == 3 and axes is entries else 1)
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=110)


def _draw_decay(
    axes: Any,
    title: str,
    labels: dict[str, str],
    rows: list[Row],
    draws: list[list[Row]],
    rates: dict[str, float],
) -> None:
    for (name, label), style in zip(labels.items(), ("C0o-", "C1x--"), strict=False):
        for draw in draws:
            shown = label if draw is draws[0] else None
            axes.loglog(1 / column(draw, "kappa"), column(draw, name), style, label=shown)
    axes.set_title(title)
    name = next(iter(labels))
    if not rates:
        return
    nearest = min((0.5, 1, 2), key=lambda order: abs(order - rates[name]))
    eps = 1 / column(rows, "kappa")
    ends = np.array([eps.min(), eps.max()])
    for order, style in {nearest: "k-.", 1: "k:"}.items():
        height = np.median(column(rows, name) / eps**order) / 2
        axes.loglog(ends, height * ends**order, style, linewidth=1, label=f"slope {order:g}")
