"""One module for each published study. `printed/` holds the figures of its paper."""
