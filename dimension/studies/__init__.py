"""The questions a planner asks of a whole plan."""
