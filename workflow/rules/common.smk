# Functions that the rules use.


def partition(wildcards, **job):
    """A rule's resource replaces the profile's default even where it is None, so CPU shards ask for that default."""
    if wildcards.device == "cuda":
        return CONFIG.gpu_partition
    usual = rules.measure_flat_wall.rule.resources.get("slurm_partition")
    return usual.evaluate(wildcards, **job).value
