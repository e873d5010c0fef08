"""Where the waves went, and which entries of μ their directions determine there.

The local mean I of the products of the second derivatives is the information matrix of the
entries. Its null space holds the directions in which I stays below the noise, or far below its
typical size.
"""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...signal.wavelength import weighted_quantile
from .record import Moments, local_products
from .sums import independent_values

# The widths, in 1/k, over which waves of several directions meet, and over which a beam ends.
WIDE, NARROW = 3.0, 1.0
# A shadow has less than this fraction of the typical power: 3 % of the amplitude.
FAINT = 1e-3
# The waves must exceed the scatter of the noise's products by this factor.
SIGNIFICANT = 5.0
# A place with less than this fraction of its surroundings' power lies beside a beam.
BESIDE_BEAM = 0.05
# A place is seen if some record's taper is above this there.
SEEN = 0.05


def unknown_parts(records: Sequence[Moments], entries: int) -> Array:
    """The length of each entry's part in the null space, from 0 to 1, as (entry, axes…)."""
    block = (slice(entries), slice(entries))
    wide = local_products(records, block, WIDE)
    # A single row has small quiet spots by chance, which are no shadows.
    rows = sum(record.columns.independent for record in records)
    width = NARROW * (1 + 1 / rows)
    # u_tt measures the illumination: a fast medium lengthens the waves but leaves their frequency.
    u_tt = 0 if records[0].columns.equation.density else -1
    narrow, around = (local_products(records, (u_tt, u_tt), extent) for extent in (width, WIDE))
    scatter = np.sqrt(
        sum(
            record.local(np.trace(record.bias[block]) / entries, WIDE) ** 2
            / independent_values(record.columns, WIDE)
            for record in records
        )
    )
    power = np.trace(wide)
    seen = np.max([record.seen() for record in records], axis=0) > SEEN
    # Weighted by the amplitude, neither a wide shadow nor one bright spot sets the median.
    typical = weighted_quantile(around[seen], np.sqrt(np.maximum(around[seen], 0)), 0.5)
    illuminated = seen & (narrow > np.maximum(FAINT * typical, BESIDE_BEAM * around))
    matrices = np.moveaxis(wide + np.swapaxes(wide, 0, 1), (0, 1), (-2, -1))[illuminated] / 2
    strengths, directions = np.linalg.eigh(matrices)
    least = np.maximum(SIGNIFICANT * scatter, FAINT * power)[illuminated]
    parts = np.ones((entries, *illuminated.shape), np.float32)
    null = strengths <= least[:, None]
    parts[:, illuminated] = np.sqrt(np.einsum("ped,pd->ep", directions**2, null))
    return parts
