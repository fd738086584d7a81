"""Meshes in a kernel: their tables, how far a ball may reach past them, and the searches through their octree."""
