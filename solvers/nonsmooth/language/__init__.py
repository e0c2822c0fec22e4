"""The expression language: its syntax, its curvature rules, and exact values and subgradients."""
