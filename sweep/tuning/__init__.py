"""Tuning. Optuna and Taguchi only propose settings; the sweep's own pool and journal try them."""
