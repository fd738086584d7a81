# A shard's path holds a digest of its problem, method, seed and kernel code, so a change to any makes new shards.
# Its span is a range of paths. Where the run is `goals`, the span names cases that walk until they are precise enough.

from snobm.files import code_digest
from snobm.studies.cases import COMMAND_CODE, DEVICE_CODE, GOAL_CODE, GUIDE_CODE, KERNEL_CODE, digest
from snobm.workflow.shards import GOALS, job_minutes, plan_shards

PARTITION = {"slurm_partition": partition} if CONFIG.gpu_partition and DEVICE != "cpu" else {}


rule walk_shard:
    output:
        "results/shards/{study}/{run}-{device}/{span}.json",
    log:
        "logs/walk_shard/{study}/{run}-{device}/{span}.log",
    conda:
        lambda w: "../envs/snobm-cuda.yaml" if w.device == "cuda" else "../envs/snobm.yaml"
    threads: 1
    resources:
        **PARTITION,
        mem_mb=lambda w: 2000 if w.device == "cuda" else 1000,
        runtime=lambda w: job_minutes(CONFIG.job(w.study, w.run, w.span), w.span, w.device),
        gpu=lambda w: int(w.device == "cuda"),
    params:
        code=lambda w: code_digest(*DEVICE_CODE[w.device], *GOAL_CODE * (w.run == GOALS)),
    script:
        "../scripts/walk_shard.py"


rule merge_shards:
    input:
        lambda w: plan_shards(CONFIG.cases(w.study), DEVICE, CONFIG.shard_seconds),
    output:
        "results/tallies/{study}.json",
    log:
        "logs/merge_shards/{study}.log",
    localrule: True
    conda:
        "../envs/snobm.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
        gpu=0,
    params:
        runs=lambda w: digest([[case.run, case.extent] for case in CONFIG.cases(w.study) if case.paths]),
        code=code_digest("workflow/merging.py"),
    script:
        "../scripts/merge_shards.py"


rule measure_flat_wall:
    output:
        table="results/tables/flat_wall.csv",
        published="reports/tables/flat_wall.csv",
    log:
        "logs/measure_flat_wall.log",
    conda:
        "../envs/snobm.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10 + CONFIG.collisions // 10**7,
        gpu=0,
    params:
        collisions=CONFIG.collisions,
        table_step=CONFIG.flat_wall.table_step,
        seed=CONFIG.seed,
        code=code_digest("paper/flat_wall.py", "transport/steps/exit_times.py"),
    script:
        "../scripts/measure_flat_wall.py"


if "fields" in CONFIG.further:

    # A study's name begins with a letter, so none can take this one.
    rule _measure_fields:
        output:
            table="results/tables/fields.csv",
            published="reports/tables/fields.csv",
        log:
            "logs/measure_fields.log",
        conda:
            "../envs/snobm.yaml"
        threads: 8
        resources:
            mem_mb=4000,
            runtime=30 + CONFIG.fields.paths // 10**5,
            gpu=0,
        params:
            settings=digest([CONFIG.fields.model_dump(), CONFIG.limits.paths, CONFIG.limits.points, CONFIG.seed]),
            code=code_digest(
                *KERNEL_CODE,
                *COMMAND_CODE,
                *GUIDE_CODE,
                "reference",
                "validation/field_errors.py",
                "validation/known_fields.py",
            ),
        script:
            "../scripts/measure_fields.py"
