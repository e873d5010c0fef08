"""The estimator of Döding, Raveendran and Verfürth, called `box` after the wave operator □.

    Φ(μ) = ‖□⁻¹(u_tt − div(μ ∇u))‖² in L²(0, T; L²),      □ = ∂_tt − c₀² Δ.

□⁻¹ f is the wave that the force f drives from rest. With z = □⁻¹ u_tt and α_p = □⁻¹ D_p u for each
operator of the law, Φ(θ) = ‖z − Σ_p θ_p α_p‖² = θᵀ A θ − 2 b·θ + c, where A_pq = (α_p, α_q),
b_p = (α_p, z) and c = (z, z). The estimate is its minimiser over positive semidefinite μ.

    cost.py       the loads of z and the α, the choice of c₀, and the fit that follows from Φ
    petsc.py      A, b and c by the midpoint rule and PETSc, on any mesh
    fourier.py    the same numbers by FFT, on a periodic box
    on_mesh.py    feeds either with the snapshots of a wave, under MPI
    on_grid.py    feeds the second with an array, without DOLFINx
    refine.py     goes on from that estimate, to the matrix whose wave is closest to the data
    held.py       leaves masked nodes out
    sampling.py   tells whether the data are too noisy or too coarse for this estimator

The midpoint rule itself is in fem/stepper.py, and the minimiser in core/semidefinite.py.
"""
