"""The `bayesmort` command."""
