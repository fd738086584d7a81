from snobm.provenance import commit
from snobm.tracking.runs import local_files, published_file
from snobm.workflow.config import VALIDATING

NOT_IN_THE_REPORT = {"device", "gpu_partition", "shard_seconds", "scales", "fields", *VALIDATING}


rule draw_figure:
    input:
        lambda w: expand("results/tables/{table}.csv", table=FIGURES[w.figure]),
    output:
        report("reports/figures/{figure}.png", category="Figures", labels={"figure": "{figure}"}),
        "reports/figures/{figure}.pdf",
    log:
        "logs/draw_figure/{figure}.log",
    conda:
        "../envs/snobm.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
        gpu=0,
    params:
        drawn=lambda w: digest([[problem.as_named() for problem in CONFIG.drawn(w.figure)], CONFIG.seed]),
        code=lambda w: code_digest(
            "plots",
            "report/figures",
            "report/formats.py",
            "analysis/inference.py",
            *["transport", "tallies"] * (w.figure == "fig2"),
        ),
    script:
        "../scripts/draw_figure.py"


rule write_report:
    input:
        tables=expand("results/tables/{table}.csv", table=[*CONFIG.walked, "flat_wall", "claims"]),
        evidence=expand("results/evidence/{study}.csv", study=PAPER),
        figures=expand("reports/figures/{figure}.png", figure=CONFIG.figures),
    output:
        "reports/report.html",
    log:
        "logs/write_report.log",
    localrule: True
    conda:
        "../envs/snobm.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
        gpu=0,
    params:
        config=digest(CONFIG.model_dump(exclude=NOT_IN_THE_REPORT)),
        code=code_digest("report", "paper", "tracking"),
        commit=lambda w: commit() or "",
        benchmarks=lambda w: digest([file.read_text() for file in [published_file(), *local_files()] if file.exists()]),
    script:
        "../scripts/write_report.py"
