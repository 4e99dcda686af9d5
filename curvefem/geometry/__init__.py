"""Curves and their meshes, crossings, distances and remeshing."""
