"""Forward solves: term structures, straight contracts, and fits to the market."""
