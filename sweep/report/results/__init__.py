"""Tables, figures and sentences about replicates and the comparison of settings."""
