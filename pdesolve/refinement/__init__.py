"""From solves on finer and finer meshes to a limit with a stated error."""
