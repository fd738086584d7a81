# Reproduce Schumm and Bressloff's validation studies. See docs/workflow.md.

import os
from pathlib import Path

from snobm import InputError
from snobm.devices.cards import CARDS
from snobm.devices.choice import count_gpus, resolve
from snobm.studies.config import check_settings, settings_from

# Read here and not by `configfile`, which would let a key that is given twice pass in silence.
try:
    config.update(settings_from(Path(workflow.basedir, "config", "config.yaml"), config))
    CONFIG = check_settings(config)
    # A cluster's login node has no card of its own, so there `cuda` is taken on trust.
    DEVICE = CONFIG.device if CONFIG.device == "cuda" and workflow.non_local_exec else resolve(CONFIG.device)
except InputError as error:
    raise WorkflowError(str(error)) from None

if DEVICE == "cuda" and workflow.local_exec and workflow.is_main_process:
    os.environ[CARDS] = str(count_gpus())
    if "gpu" not in workflow.global_resources:
        workflow.register_resource("gpu", max(count_gpus(), 1))


include: "workflow/rules/targets.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/analyse.smk"
include: "workflow/rules/publish.smk"


rule all:
    default_target: True
    input:
        "reports/report.html",
        [files for name, files in TARGETS.items() if name != "validation"],


onstart:
    logger.info(f"snobm: scale {CONFIG.scale}, device {DEVICE}")
