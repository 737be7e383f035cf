"""A study's folder: its ownership, status, stored sources and atomically written files."""
