"""A planner's questions: scenarios, regrets, covers, and the claims of an answer."""
