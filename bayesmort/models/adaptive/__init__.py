"""Lee-Carter with an age pattern that drifts."""
