# What can be asked for by name: each study, each figure, and the claims.

FIGURES = CONFIG.figures | {name: (name,) for name in CONFIG.further}
STUDY_FIGURES = {"robin": "fig3", "single_trap": "fig4", "three_traps": "fig5"}
TARGETS = {name: [f"reports/figures/{name}.png", f"reports/figures/{name}.pdf"] for name in FIGURES}
for study in [*CONFIG.walked, "flat_wall", *CONFIG.further]:
    TARGETS[study] = [*TARGETS[STUDY_FIGURES.get(study, study)], f"reports/tables/{study}.csv"]
TARGETS["claims"] = ["reports/tables/claims.csv", "reports/verdicts.csv", "results/tables/claims.csv"]
TARGETS["validation"] = [file for name in CONFIG.further for file in [*TARGETS[name], f"results/tables/{name}.csv"]]


wildcard_constraints:
    study="|".join([*CONFIG.walked, *CONFIG.validating]),
    figure="|".join(FIGURES),
    span=r"\d+-\d+|[0-9a-f]{12}",
    device="cpu|cuda",


for target, files in TARGETS.items():

    rule:
        name:
            target
        input:
            files,
