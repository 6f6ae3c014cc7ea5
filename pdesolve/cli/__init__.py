"""The `pdesolve` command."""
