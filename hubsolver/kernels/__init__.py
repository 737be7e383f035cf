"""Compiled cost kernels. `hubsolver.models` is their Python face."""
