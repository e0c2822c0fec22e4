"""Chance constraints on finitely many scenarios, given or sampled."""
