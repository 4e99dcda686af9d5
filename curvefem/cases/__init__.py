"""Case files: their schema, the problem that they describe, and a template."""
