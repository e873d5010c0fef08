"""Rates of convergence over the rows of a sweep."""

from typing import Any

import numpy as np

from .arrays import Array

Row = dict[str, Any]
ASYMPTOTIC_KAPPA = 40
RATED = ("mu_error", "root_cost", "root_cost_hom", "error", "error_hom")


def column(rows: list[Row], name: str) -> Array:
    values = np.array([row[name.removeprefix("root_")] for row in rows], dtype=float)
    return np.sqrt(values) if name.startswith("root_") else values


def fitted_rates(rows: list[Row]) -> dict[str, float]:
    """Slopes against ε, over κ ≥ 40 if there are three such and else over all; none for one κ.

    Random draws scatter so much that they need the whole range.
    """
    late = [row for row in rows if row["kappa"] >= ASYMPTOTIC_KAPPA]
    is_random = any(row["draw"] for row in rows)
    used = late if len({row["kappa"] for row in late}) >= 3 and not is_random else rows
    kappas = column(used, "kappa")
    if len(set(kappas)) < 2:
        return {}
    columns = {name: np.maximum(column(used, name), 1e-300) for name in RATED}
    slopes = {name: np.polyfit(np.log(kappas), np.log(y), 1)[0] for name, y in columns.items()}
    return {"from_kappa": float(kappas.min())} | {name: -float(s) for name, s in slopes.items()}
