"""The Gaussian process: its prior, its kernel on a domain, and its posterior.

Symbols used here and in the engine:

    n   candidates                  d   columns of a candidate
    q   picks in a batch            r   rows of the Cholesky factor
    λ   noise variance              L   factor of K + diag(λ / counts), r by r
    V   L⁻¹ k(readings, x)          σ²(x) = k(x, x) - |V|²

All arithmetic is float64. An `index` is a row of the user's X.
"""
