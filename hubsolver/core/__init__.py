"""Plain values, and a network's figures."""
