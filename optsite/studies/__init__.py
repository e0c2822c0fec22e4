"""Recurring studies: a model solved on a schedule, over a sweep of parameters."""
