"""Independent tasks, run here, across the cores or on a cluster. Nothing here knows of finance."""
