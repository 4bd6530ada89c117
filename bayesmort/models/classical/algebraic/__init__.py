"""Estimators that fuzzify the log rates, and fit Ã + B̃ K̃ to them in an algebra of their own."""
