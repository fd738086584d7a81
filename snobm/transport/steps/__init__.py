"""The moves that methods are made of, each with its tables beside its step."""
