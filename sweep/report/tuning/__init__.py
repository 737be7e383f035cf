"""Tables, figures and sentences about a tuning."""
