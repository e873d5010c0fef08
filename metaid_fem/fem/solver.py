"""A PETSc KSP that takes prefixed options and never returns an unconverged solution."""

from petsc4py import PETSc

from ..core.errors import SolverError
from .stencil import Chebyshev

_REASONS = {code: name for name, code in vars(PETSc.KSP.ConvergedReason).items() if name.isupper()}
# The square of a smaller residual, as in the first steps of a Gaussian pulse, would underflow.
AT_REST = 1e-130


class Solver:
    """Conjugate gradients, unless options like -metaid_NAME_ksp_type say otherwise."""

    def __init__(
        self,
        name: str,
        matrix: PETSc.Mat,
        tolerance: float,
        preconditioner: str | Chebyshev = "jacobi",
        product: PETSc.Mat | None = None,
    ) -> None:
        """`product` stands in for the matrix, except in the preconditioner."""
        self._prefix = f"metaid_{name}_"
        self.ksp = PETSc.KSP().create(matrix.getComm())
        self.ksp.setOptionsPrefix(self._prefix)
        self.ksp.setOperators(matrix if product is None else product, matrix)
        self.ksp.setType("cg")
        pc = self.ksp.getPC()
        if isinstance(preconditioner, str):
            pc.setType(preconditioner)
        else:
            pc.setType("python")
            pc.setPythonContext(preconditioner)
        self.ksp.setTolerances(rtol=tolerance)
        try:
            self.ksp.setFromOptions()
        except PETSc.Error as error:
            raise self._failure(f"rejected its options ({_last_line(error)})") from None
        if self.ksp.getType() == "cg" and not PETSc.Options(self._prefix).hasName("ksp_norm_type"):
            self.ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
        # Other methods measure another norm or none, and report success whatever the residual.
        self._knows_residual = (
            self.ksp.getType() == "cg"
            and self.ksp.getNormType() == PETSc.KSP.NormType.UNPRECONDITIONED
        )
        self.tolerance = self.ksp.getTolerances()[0]
        self.residual = matrix.createVecLeft()
        self.iterations = 0
        self.polynomial = pc.getPythonContext() if pc.getType() == "python" else None

    def solve(self, rhs: PETSc.Vec, solution: PETSc.Vec, where: str, scale: float = 0.0) -> None:
        """Bring `residual` below the tolerance times ‖rhs‖ or `scale`, whichever is larger."""
        # Only the true residual has the units of `scale`.
        enough = self.tolerance * scale if self._knows_residual else 0.0
        self.ksp.setTolerances(atol=max(enough, AT_REST))
        if isinstance(self.polynomial, Chebyshev):
            norm = rhs.norm()
            self.polynomial.aim(norm / max(self.tolerance * norm, enough, AT_REST))
        try:
            self.ksp.solve(rhs, solution)
        except PETSc.Error as error:
            raise self._failure(f"failed {where} ({_last_line(error)})") from None
        reason, iterations = self.ksp.getConvergedReason(), self.ksp.getIterationNumber()
        self.iterations += iterations
        if reason <= 0:
            raise self._failure(
                f"did not converge {where}: {_REASONS.get(reason, reason)} after "
                f"{iterations} iterations"
            )
        if self._knows_residual:
            self.ksp.buildResidual(self.residual)
            return
        self.ksp.getOperators()[0].mult(solution, self.residual)
        self.residual.aypx(-1.0, rhs)
        allowed = max(100 * self.tolerance, 1e-9) * max(rhs.norm(), scale)
        if not self.residual.norm() <= max(allowed, AT_REST):
            raise self._failure(f"left a residual above the tolerance {where}")

    def _failure(self, what: str) -> SolverError:
        return SolverError(
            f"The linear solver {what}. Lower the medium's contrast or the time step, or choose "
            f"another solver with the PETSc options that start with -{self._prefix}."
        )


def _last_line(error: PETSc.Error) -> str:
    return str(error).strip().splitlines()[-1].partition("] ")[2] or str(error)
