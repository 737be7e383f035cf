"""Tables, figures, maps and sentences that answer a planner's questions."""
