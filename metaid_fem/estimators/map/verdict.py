"""The warnings of a map."""

import numpy as np

from ...core.arrays import Array
from ...core.errors import Notice
from .equation import Equation

# The map explains the field if it leaves less than this fraction of u_tt.
POOR = 0.03
# Where it leaves more than this fraction, the equation does not hold, and the map is NaN.
BROKEN = 0.25
# Derivatives with a larger relative error than this are worth a warning.
UNDERSAMPLED = 0.01


def judge(
    equation: Equation, illuminated: Array, known: Array, misfit: float, error: float
) -> tuple[Notice, ...]:
    """`illuminated` is where there are waves, and `known` has the axes (entry, varying axes…)."""
    notices = [_poor_fit(equation, misfit)] if misfit > POOR else []
    undetermined = [
        "mu_" + "".join("xyz"[axis] for axis in places[0]) if equation.anisotropic else "mu"
        for places, where in zip(equation.entries, known, strict=True)
        if 2 * where.sum() < illuminated.sum()
    ]
    if not illuminated.any():
        message = (
            "No wave rises above the noise, so the whole map is NaN. Check the variable and its "
            "axes, or record for longer."
        )
        notices.append(Notice("not-identifiable", message))
    elif undetermined and not notices:
        remedy = "Add waves in other directions" if equation.anisotropic else "Add records"
        message = (
            f"The waves do not determine {', '.join(undetermined)} in most places that they reach, "
            f"and the map is NaN there. {remedy}, or give a coarser --resolution."
        )
        notices.append(Notice("not-identifiable", message, {"entries": undetermined}))
    if error > UNDERSAMPLED and np.any(illuminated):
        message = (
            "The waves have about three samples to a wavelength or period, or the record is short, "
            f"so derivatives may be {100 * error:.0f} % off. The errors include that. Sample more "
            "finely."
        )
        notices.append(Notice("undersampled", message, {"error": error}))
    return tuple(notices)


def _poor_fit(equation: Equation, misfit: float) -> Notice:
    other = {"space": "time", "time": "space"}.get(equation.over)
    causes = [f"vary in {other} (try another --over)"] if other else []
    if equation.dimension > 1 and not equation.anisotropic:
        causes.append("depend on the direction (try --anisotropic)")
    causes.append("be dispersive or lossy (try `metaid curve`)")
    message = (
        f"The map leaves {100 * misfit:.0f} % of u_tt unexplained, so do not trust its values. The "
        f"medium may {', or '.join(causes)}. A source in view or smoothed noise does this too: see "
        "where the residual sits."
    )
    return Notice("poor-fit", message, {"misfit": misfit})
