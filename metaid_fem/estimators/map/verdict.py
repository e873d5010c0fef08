"""The warnings about what a map determines. Those about its residual are in causes.py."""

import numpy as np

from ...core.arrays import Array
from ...core.errors import Notice, flag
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
    """`illuminated` is where there are waves, and `known` has the axes (unknown, varying axes…)."""
    notices = []
    names = ["mu_" + "xyz"[i] + "xyz"[j] for (i, j), *_ in equation.entries]
    unknowns = zip(
        [*(names if equation.anisotropic else ["mu"]), *equation.terms], known, strict=True
    )
    undetermined = [name for name, where in unknowns if 2 * where.sum() < illuminated.sum()]
    if not illuminated.any():
        message = (
            "No wave rises above the noise, so the whole map is NaN. Check the variable and its "
            "axes, or record for longer."
        )
        notices.append(Notice("not-identifiable", message))
    elif undetermined and not misfit > POOR:
        remedy = "Add waves in other directions" if equation.anisotropic else "Add records"
        message = (
            f"The waves do not determine {', '.join(undetermined)} in most places that they reach, "
            f"and the map is NaN there. {remedy}, or give a coarser {flag('resolution')}."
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
