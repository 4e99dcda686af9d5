"""What is done with a `Network`: making one, its regions and its border, and its changes in a run."""
