"""Deterministic term structures."""
