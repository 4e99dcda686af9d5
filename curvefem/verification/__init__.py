"""Manufactured solutions: their sources, and the errors against them."""
