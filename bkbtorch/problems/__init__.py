"""Test problems with known values, and the regret of a run on them (see docs/problems.md)."""

from bkbtorch.problems._botorch import from_botorch
from bkbtorch.problems._needles import needles
from bkbtorch.problems._problem import Problem
from bkbtorch.problems._synthetic import gp_draw, rkhs_function, spike_and_plateau

__all__ = ["Problem", "from_botorch", "gp_draw", "needles", "rkhs_function", "spike_and_plateau"]
