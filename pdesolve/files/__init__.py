"""Job files, market tables and reports."""
