"""What happens once, before a run: checks, initial values, probes and the plan. Start at `prepare`."""
