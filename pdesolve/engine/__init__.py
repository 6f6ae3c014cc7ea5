"""Linear parabolic equations in up to four variables. Nothing here knows of finance."""
