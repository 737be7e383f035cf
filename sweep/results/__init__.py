"""Summaries of replicates, the comparison of settings, CSV files and MLflow's runs."""
