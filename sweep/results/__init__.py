"""What a study leaves: the workspace, summaries, CSV files, and the runs for MLflow."""
