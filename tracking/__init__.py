"""Keeps finished records safe, publishes them to MLflow, and registers and fetches tuned settings.

Nothing here is public: use the `hubsweep` command, or `sweep.load_settings`.
"""
