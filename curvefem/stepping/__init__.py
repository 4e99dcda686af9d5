"""The discretisation in time, written once for numbers and symbols. Start at `step.take_step`."""
