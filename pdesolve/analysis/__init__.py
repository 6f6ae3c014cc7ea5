"""The verbs: where a contract meets a model."""
