"""Engines carry out time steps: `skfem`, `hand`, and `compiled` from the compiler package."""
