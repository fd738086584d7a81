"""This package judges estimates: it fits lines, finds chances, and says when an error is not to be trusted."""
