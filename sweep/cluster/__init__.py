"""Ray: connecting to it, and the actors on it."""
