"""`median` and `center`: every pair takes its cheapest route through the hubs."""
