"""Runs: the loop from frame to frame, and those who watch it."""
