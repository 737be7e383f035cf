"""Proposes trials: an Optuna study, its samplers, and the model that guides the default one."""
