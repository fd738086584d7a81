"""A kernel asks its questions of the geometry here, and set-up makes the tables that answer them."""
