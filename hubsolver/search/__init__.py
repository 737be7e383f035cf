"""How hub sets are searched: the settings, and the genetic loop."""
