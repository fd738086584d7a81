"""This package moves particles.

Each part makes its own tables, once, and has the steps that read them; `scene` gathers the tables.
"""
