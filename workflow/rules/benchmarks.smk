# It has no output, so it runs whenever it is asked for. A study of the user's with this name keeps it.
if "benchmarks" not in TARGETS:

    rule benchmarks:
        log:
            "logs/benchmarks.log",
        priority: 1
        localrule: True
        conda:
            "../envs/snobm.yaml"
        # Snakemake cuts this to all the cores, so no other job runs beside it.
        threads: 1024
        resources:
            mem_mb=2000,
            runtime=10,
            gpu=0,
        params:
            suite=Path(workflow.basedir, "workflow", "benchmarks.py"),
        script:
            "../scripts/time_kernels.py"
