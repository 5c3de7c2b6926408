"""The Rosenblatt transformation of Monte Carlo trials (Ramnath, Int. J. Metrol. Qual. Eng. 11, 2, 2020).

A kernel estimate is a Gaussian mixture with one component a trial, and a mixture's conditionals are closed
forms, so both densities share one transformation.
"""

from stages.rosenblatt.fit import fit_rosenblatt
from stages.rosenblatt.model import RosenblattModel

__all__ = ["RosenblattModel", "fit_rosenblatt"]
