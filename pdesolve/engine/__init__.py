"""Linear parabolic equations in one or two variables. Nothing here knows of finance."""
