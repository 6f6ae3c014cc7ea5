"""A valued book as a desk reads it: rounded figures, pictures, and the page."""
