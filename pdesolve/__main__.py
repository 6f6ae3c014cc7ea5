"""`python -m pdesolve`."""

from pdesolve.cli.main import main

main()
