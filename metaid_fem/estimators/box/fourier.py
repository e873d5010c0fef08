"""The paper's Gram matrix from a stream of spectra on a uniform torus.

With q = dt²/4 and S = M + q c₀² Σ K_ii, the midpoint rule for □w = f is, mode by mode,

    w⁺ = 2 (2M/S − 1) w − w⁻ + 2q/S (f + f⁻).

Every α is a symbol times the response to u or to u_t, so two recurrences serve any dimension.
"""

import itertools

import numpy as np

from ...core.arrays import Array
from ...core.law import Law
from ...core.torus import Symbols
from .cost import ACCELERATED, MEAN, RATE, loads

# Snapshots are worked off in blocks, and modes in chunks, so that the arithmetic stays in cache.
# NumPy would copy shorter chunks into a buffer first.
BLOCK = 12
CHUNK = 8192
FIELD, BEND, RISE, TURNED_RISE = range(4)


class ModeGram:
    """`add` takes the spectrum of each snapshot, and `velocity` is that of u_t at the first."""

    def __init__(
        self, symbols: Symbols, law: Law, dt: float, speed: float, velocity: Array | None
    ) -> None:
        q = dt**2 / 4
        system = symbols.mass + q * speed**2 * symbols.laplacian
        self._pull = np.repeat(2 * (2 * symbols.mass / system - 1), 2)
        self._weight, self._dt, self._velocity = symbols.weight, dt, velocity
        # The responses are driven by sums and differences of snapshots, so each has its own factor.
        responses = {MEAN: (FIELD, 1.0), RATE: (RISE, 2 / dt), ACCELERATED: (BEND, 1 / q)}
        columns = []
        for signal, factor, axes in loads(law):
            response, scale = responses[signal]
            # One derivative in space turns the phase by a quarter.
            turned = {RISE: TURNED_RISE}[response] if len(axes) == 1 else response
            columns.append((turned, factor * scale * symbols.of(axes)))
        self._columns = [(response, q * symbol / system) for response, symbol in columns]
        count = 1 + max(response for response, _ in columns)
        # Real and imaginary parts lie side by side as reals.
        size = len(self._pull)
        self._spectra = np.zeros((BLOCK + 2, size))
        self._responses = np.zeros((2, count, size))
        self._pairs = list(itertools.combinations_with_replacement(range(count), 2))
        self._sums = np.zeros((len(self._pairs), size))
        self._filled = 0
        self._started = False

    def add(self, spectrum: Array) -> None:
        self._spectra[self._filled].view(complex)[:] = spectrum.ravel()
        self._filled += 1
        if self._filled == 2 and not self._started:
            self._start()
        elif self._filled == len(self._spectra):
            self._advance()

    def gram(self) -> Array:
        """The inner products of the α and z over these modes, by the trapezoidal rule in time."""
        self._advance()
        last = self._responses[1]
        products = {}
        for (a, b), total in zip(self._pairs, self._sums, strict=True):
            parts = self._dt * (total - last[a] * last[b] / 2)
            products[a, b] = products[b, a] = self._weight * (parts[0::2] + parts[1::2])
        return np.array(
            [[products[a, b] @ (s * r) for b, r in self._columns] for a, s in self._columns]
        )

    def _start(self) -> None:
        """Without the initial velocity the first load is zero."""
        self._started = True
        if self._velocity is None:
            return
        before, after = self._spectra[:2].view(complex)
        rise = after - before
        drives = [after + before, rise - self._dt * self._velocity.ravel(), rise, 1j * rise]
        first = self._responses[1]
        first[:] = np.array(drives[: len(first)]).view(float)
        self._sums += [first[a] * first[b] for a, b in self._pairs]

    def _advance(self) -> None:
        steps, count = self._filled - 2, self._responses.shape[1]
        if steps <= 0:
            return
        buffer, work = np.empty((steps + 2, count, CHUNK)), np.empty((steps, CHUNK))
        for start in range(0, len(self._pull), CHUNK):
            part = slice(start, start + CHUNK)
            u, pull = self._spectra[: steps + 2, part], self._pull[part]
            w = buffer[:, :, : len(pull)]
            w[:2] = self._responses[:, :, part]
            total, twice = w[2:, FIELD], np.multiply(u[1:-1], 2, out=work[:steps, : len(pull)])
            np.add(u[2:], u[:-2], out=total)
            np.subtract(total, twice, out=w[2:, BEND])
            total += twice
            if count > RISE:
                np.subtract(u[2:], u[:-2], out=w[2:, RISE])
            if count > TURNED_RISE:
                w[2:, TURNED_RISE] = (1j * w[2:, RISE].view(complex)).view(float)
            for before, now, after in zip(w, w[1:], w[2:], strict=False):
                after += pull * now
                after -= before
            for (a, b), sums in zip(self._pairs, self._sums, strict=True):
                sums[part] += np.einsum("tk,tk->k", w[2:, a], w[2:, b])
            self._responses[:, :, part] = w[-2:]
            u[:2] = u[-2:]
        self._filled = 2
