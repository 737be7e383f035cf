"""A study: its file's schema, reading it, and planning its cases."""
