"""`python -m bayesmort` is the `bayesmort` command."""

from bayesmort.cli.app import main

main()
