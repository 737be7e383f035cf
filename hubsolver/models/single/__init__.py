"""Single allocation: every node has one hub, and a hub may have a capacity."""
