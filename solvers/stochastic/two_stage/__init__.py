"""Two-stage programs by decomposition, and what a planner asks of their answer."""
