"""Meshes, through meshio or VTK."""
