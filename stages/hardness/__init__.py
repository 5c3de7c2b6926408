"""Sensitivity coefficients of a hardness test by regression. `fit.fit_sensitivities` is the way in."""
