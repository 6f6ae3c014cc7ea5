"""How the state moves, and what default is."""
