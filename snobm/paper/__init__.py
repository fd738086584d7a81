"""This package holds the paper's studies, and judges its claims."""
