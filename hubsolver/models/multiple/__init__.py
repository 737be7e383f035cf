"""Multiple allocation: every pair takes its own best route, so hubs are a whole solution."""
