"""This module gives the paper's walks with infinitely many paths.

Each is a Markov chain, so its means solve u = Ku + (what a step gains). This is written from the paper's rule and
shares no code with the kernels, so that each checks the other.
"""

from .means import chain_means
from .rule import Rule

__all__ = ["Rule", "chain_means"]
