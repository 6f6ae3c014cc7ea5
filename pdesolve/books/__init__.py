"""Many contracts at once: their grouping, their issuers and their measures."""
