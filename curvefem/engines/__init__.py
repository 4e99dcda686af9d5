"""The engines `skfem`, `hand` and `compiled`, behind the interface in `engine.py`."""
