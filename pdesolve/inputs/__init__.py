"""What every layer needs of its input: errors, checks and users' own functions."""
