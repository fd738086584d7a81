# Snakemake does not see the library's code, so each rule has a digest of the part that it runs among its params.

from snobm.workflow.config import PAPER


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
        code=code_digest(
            "api/result.py", "analysis", "workflow/tables.py", "studies/commands.py", "studies/convergence.py"
        ),
    script:
        "../scripts/tabulate_study.py"


rule judge_claims:
    input:
        expand("results/tables/{study}.csv", study=PAPER),
    output:
        table="results/tables/claims.csv",
        published="reports/tables/claims.csv",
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
        code=code_digest("analysis/inference.py", "analysis/chance.py", "paper/claims.py", "studies/convergence.py"),
    script:
        "../scripts/judge_claims.py"
