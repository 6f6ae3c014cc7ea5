"""The one form to which every model reduces, and the equation that it gives."""
