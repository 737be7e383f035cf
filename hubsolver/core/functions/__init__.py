"""Users' functions: solvers, cost models and genetic operators."""
