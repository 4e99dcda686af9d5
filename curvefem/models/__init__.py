"""Equations made of weak forms, and the built-in ones."""
