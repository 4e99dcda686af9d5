"""Runs: the choice of engine, the loop over steps, and those who watch it."""
