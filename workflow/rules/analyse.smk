# Snakemake does not see the library's code, so each rule has a digest of the part that it runs among its params.

from snobm.workflow.config import PAPER

TABLE_CODE = (
    "api/result.py",
    "analysis",
    "workflow/tables.py",
    "studies/commands.py",
    "studies/convergence.py",
    "studies/formulas.py",
)


rule solve_references:
    output:
        "results/references/{study}.json",
    log:
        "logs/solve_references/{study}.log",
    conda:
        "../envs/snobm.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=60,
        gpu=0,
    params:
        questions=lambda w: digest(
            sorted({(case.question, case.chain or "", bool(case.options)) for case in CONFIG.cases(w.study)})
        ),
        code=code_digest("model", "geometry", "reference", "api/solution.py", "workflow/references.py"),
    script:
        "../scripts/solve_references.py"


rule tabulate_study:
    input:
        tallies="results/tallies/{study}.json",
        references="results/references/{study}.json",
    output:
        table="results/tables/{study}.csv",
        published="reports/tables/{study}.csv",
    log:
        "logs/tabulate_study/{study}.log",
    localrule: True
    conda:
        "../envs/snobm.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
        gpu=0,
    params:
        cases=lambda w: digest([case.describe() for case in CONFIG.cases(w.study)]),
        changes=lambda w: list(map(str, CONFIG.changes(w.study))),
        code=code_digest(*TABLE_CODE),
    script:
        "../scripts/tabulate_study.py"


# A study's name begins with a letter, so none can take this one.
rule _walk_evidence:
    input:
        tallies=expand("results/tallies/{study}.json", study=PAPER),
        references=expand("results/references/{study}.json", study=PAPER),
    output:
        expand("results/evidence/{study}.csv", study=PAPER),
    log:
        "logs/walk_evidence.log",
    conda:
        "../envs/snobm.yaml"
    threads: 8
    resources:
        mem_mb=2000,
        runtime=120,
        gpu=0,
    params:
        cases=lambda w: digest([case.describe() for study in PAPER for case in CONFIG.cases(study)]),
        limits=digest(CONFIG.limits.model_dump()),
        code=code_digest(*TABLE_CODE, *GOAL_CODE, *DEVICE_CODE["cpu"], "paper", "workflow/evidence.py"),
    script:
        "../scripts/walk_evidence.py"


rule judge_claims:
    input:
        tables=expand("results/tables/{study}.csv", study=PAPER),
        evidence=expand("results/evidence/{study}.csv", study=PAPER),
    output:
        table="results/tables/claims.csv",
        published="reports/tables/claims.csv",
        verdicts="reports/verdicts.csv",
        fits="reports/tables/fits.csv",
    log:
        "logs/judge_claims.log",
    localrule: True
    conda:
        "../envs/snobm.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
        gpu=0,
    params:
        code=code_digest("analysis", "paper", "studies/convergence.py"),
    script:
        "../scripts/judge_claims.py"
