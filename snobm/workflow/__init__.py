"""This package holds what the Snakemake rules call: the config, shards, references and tables."""
