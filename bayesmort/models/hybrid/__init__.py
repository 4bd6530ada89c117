"""The dynamic models with switching years."""
