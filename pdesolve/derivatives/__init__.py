"""Derivatives of a value in the inputs of its model and its contract."""
