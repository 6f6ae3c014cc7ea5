"""Bounds on a solution, and the kinks that they leave."""
