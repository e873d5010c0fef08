"""All that acts on a wave from outside: sources and driven walls."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..media.sources import Source
from .assembly import vector
from .drive import NAME, Drive
from .forces import Forces
from .parallel import reduced
from .space import Space
from .stepper import Stepper


class Forcing:
    """`frequencies` holds that of each source by its name, or None for one that never acts."""

    def __init__(self, space: Space, sources: Sequence[Source], dt: float, steps: int) -> None:
        self._space, self._dt = space, dt
        self.forces = Forces(space, sources, dt, steps) if sources else None
        self.drive = Drive(space, dt, steps) if is_driven(space) else None
        self.frequencies = dict(self.forces.frequencies) if self.forces else {}
        if self.drive is not None:
            self.frequencies[NAME] = self.drive.frequency
        self._load = vector(np.zeros(len(space.unknown_dofs)), space.comm)
        self._pushed: dict[int, tuple[Array, Array | None]] = {}

    def step(self, stepper: Stepper) -> None:
        load, momentum = self._push(stepper.index)
        self._load.array[:] = load
        # The stepper's momentum leaves out the moving wall's part, which is known.
        if momentum is not None:
            stepper.impulse.array[:] -= momentum
        stepper.step(self._load)
        if momentum is not None:
            stepper.impulse.array[:] += momentum

    def change(self, index: int) -> float:
        """‖dt²/4 (f − f⁻)‖ at a step. In a static medium their sum bounds `momentum_change`."""
        jump = np.zeros(len(self._space.unknown_dofs))
        for step, sign in ((index - 1, -1), (index, 1))[index == 0 :]:
            load, momentum = self._push(step)
            jump += sign * (self._dt**2 / 4 * load - (0.0 if momentum is None else momentum))
        return float(np.sqrt(reduced(self._space.comm, jump @ jump)))

    def _push(self, index: int) -> tuple[Array, Array | None]:
        """The last two are kept, for `change`."""
        if index not in self._pushed:
            self._pushed = {
                step: push for step, push in self._pushed.items() if abs(step - index) == 1
            }
            self._pushed[index] = self._compute(index)
        return self._pushed[index]

    def _compute(self, index: int) -> tuple[Array, Array | None]:
        t, momentum = (index + 0.5) * self._dt, None
        if self.drive is None:
            load = np.zeros(len(self._space.unknown_dofs))
        else:
            load, momentum = self.drive.push(t, self._dt)
        if self.forces is not None:
            self.forces.add_to(load, t)
        return load, momentum


def is_driven(space: Space) -> bool:
    return any(wall.condition.drive is not None for wall in space.walls)
