"""The papers' own estimators. They need no sampler."""
