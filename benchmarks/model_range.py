"""How often `mu_range` holds the known limit, how tight it is, and which errors get a warning.

Errors count relative to √(μ_ii μ_jj) of the limit. The exit status is 1 if a target is missed.
"""

import argparse
import sys
import warnings

import numpy as np
from range_cases import make_case
from tabulate import tabulate

import metaid_fem as mf


def measure(seed: int, refine: bool) -> tuple[np.ndarray, np.ndarray, bool]:
    """The error and the range of each determined entry, and whether there is a warning."""
    case = make_case(seed)
    result = mf.identify(case.wave, refine=refine)
    scale = np.sqrt(np.outer(np.diag(case.limit), np.diag(case.limit)))
    kept = np.triu(np.isfinite(result.mu))
    errors, ranges = (np.abs(result.mu - case.limit) / scale)[kept], (result.mu_range / scale)[kept]
    codes = " ".join(notice.code for notice in result.warnings)
    worst = f"error {errors.max():.2%}, range {ranges.max():.2%}" if kept.any() else "undetermined"
    print(f"{case.label}: {worst} {codes}", file=sys.stderr, flush=True)
    return errors, ranges, bool(codes)


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=84)
    parser.add_argument("--refine", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", mf.MetaidWarning)
    cases = [measure(seed, arguments.refine) for seed in range(arguments.cases)]
    errors, ranges = (np.concatenate([case[n] for case in cases]) for n in (0, 1))
    large = [warned for each, _, warned in cases if each.size and each.max() > 0.1]
    small = [warned for each, _, warned in cases if each.size and each.max() < 0.02]
    held, ratio = np.mean(errors <= ranges), np.median(ranges / errors)
    rows = [
        ("entries whose range holds the limit", f"{held:.1%} of {len(errors)}", held >= 0.9),
        ("median of range / error", f"{ratio:.1f}", ratio <= 10),
        ("errors above 10 % with a warning", f"{sum(large)} of {len(large)}", all(large)),
        ("errors below 2 % with one", f"{sum(small)} of {len(small)}", np.mean(small) <= 0.2),
    ]
    print(tabulate(rows, ["", "measured", "target met"], "github"))
    return all(met for *_, met in rows)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
