"""A user's own equation, on the user's own grid."""
