"""`python -m snobm` runs the command line."""

from .cli import main

main()
