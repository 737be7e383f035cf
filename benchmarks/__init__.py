"""`make bench`. docs/benchmarks.md gives the figures and their method."""
