"""The two ways in which a call refuses."""

from typing import Any


class InputError(ValueError):
    """An argument or a file cannot be used. The message names it and says what to do."""


class ToleranceError(ArithmeticError):
    """The tolerance was not reached. `best` is the best result, with its own error."""

    def __init__(self, reason: str, best: Any) -> None:
        super().__init__(reason, best)
        self.reason, self.best = reason, best

    def __str__(self) -> str:
        return f"{self.reason} The best result is this error's .best."
