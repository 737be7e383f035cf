"""Compiled cost kernels. `hubsolver.pricing` and `hubsolver.evaluation` are their Python face."""
