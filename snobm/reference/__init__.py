"""This module holds answers that share no numerics with the walks, so that each checks the other."""
