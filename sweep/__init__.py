"""Studies, tuning, reports and the `hubsweep` command. `load_settings` is its one public name."""

from sweep.study.catalog import load_settings

__all__ = ["load_settings"]
