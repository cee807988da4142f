"""The lower bound's bump h: the inverse Fourier transform of exp(-1 / (1 - |ω|²)) on |ω| < 1.

Its spectrum ends at 1, so it lies in the RKHS of the SE kernel too, however it is squeezed.
It is radial, so each integral here is over the frequency's length alone.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special, stats

Floats = NDArray[np.float64]

_NODES = 512
# By here h has fallen to about 1e-11, and soon the nodes would not follow its oscillation.
_FARTHEST = 600.0
_DISTANCES_PER_STEP = 1024


class Bump:
    """h in `dim` dimensions, with h(0) = 1.

    Attributes:
        half_width: Where h falls to 1/2. It stays below that from there on.
    """

    def __init__(self, dim: int) -> None:
        nodes, weights = special.roots_legendre(_NODES)
        self._dim = dim
        self._frequencies = (nodes + 1) / 2
        sphere = 2 * math.pi ** (dim / 2) / math.gamma(dim / 2)
        volumes = sphere * self._frequencies ** (dim - 1) * weights / 2
        spectrum = -1 / (1 - self._frequencies**2)
        self._log_spectrum = spectrum - special.logsumexp(spectrum, b=volumes)
        self._masses = volumes * np.exp(self._log_spectrum)
        self.half_width = optimize.brentq(lambda r: self(np.array([r]))[0] - 0.5, 0, 5 + dim)

    def __call__(self, distances: Floats) -> Floats:
        distinct, position = np.unique(distances, return_inverse=True)
        values = np.zeros_like(distinct)
        for start in range(0, np.searchsorted(distinct, _FARTHEST), _DISTANCES_PER_STEP):
            part = slice(start, start + _DISTANCES_PER_STEP)
            phases = np.outer(distinct[part], self._frequencies)
            # 0F1 is the average of a plane wave over all directions.
            values[part] = special.hyp0f1(self._dim / 2, -(phases**2) / 4) @ self._masses
        return np.where(distinct < _FARTHEST, values, 0)[position]

    def log_rkhs_norm(self, width: float, nu: float) -> float:
        """For h(x / width), with `width` in length scales: half the log of ∫ spectrum² / S."""
        frequencies = np.zeros((_NODES, self._dim))
        frequencies[:, 0] = self._frequencies / width
        # The kernel's spectral density S is Student's t with 2ν degrees of freedom.
        density = stats.multivariate_t(np.zeros(self._dim), df=2 * nu)
        ratios = self._log_spectrum + self._dim * math.log(width) - density.logpdf(frequencies)
        return float(special.logsumexp(ratios, b=self._masses)) / 2
