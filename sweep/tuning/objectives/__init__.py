"""What a search can minimize: the gap, the work, a fleet's cost, or several figures at once."""
