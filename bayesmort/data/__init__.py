"""Deaths and exposures, and their readers. Nothing here knows of models."""
