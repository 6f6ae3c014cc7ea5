"""Seeded contracts and models that mix every feature, held to what must be true whatever the model."""
