"""The workflow, run for real at the smoke scale."""

import html
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import chdir, suppress
from itertools import accumulate

import numpy as np
import pandas as pd
import psutil
import pytest
from harness import LIMIT, ROOT, SEED, run
from problems import DISK, trap

from snobm import Problem, __version__
from snobm.cli.project import unpack
from snobm.paper.verdicts import verdicts
from snobm.provenance import commit, machine, short
from snobm.report.page import write_report
from snobm.tracking.kernels import KERNELS
from snobm.tracking.runs import read_run
from snobm.workflow.config import read_config
from snobm.workflow.tables import read_tables

NAMES = ["=1+1", "<b>x</b>", "$a_$"]
MINE = """
studies:
  mine:
    title: <script>alert("$a_$")</script>
    problem: mine.json
    parameter: traps.0.permeability
    values: [1, 10]
    methods: [layer, overshoot]
    delta: 0.01
    survival_at: [0.5]
  at_points: {command: field, problem: mine.json, at: [[0, 0.5], [0, 0]], paths: 500}
  spreading: {command: spread, problem: mine.json, times: [0.1, 0.2], paths: 500,
    parameter: domain.diffusivity, values: [1, 2]}
  solved: {command: solve, problem: mine.json, parameter: [traps.0.radius, traps.0.bias], reference: 1 / radius,
    values: [[0.1, 0.5], [0.2, 0.4]]}
  benchmarks: {problem: mine.json, rel_error: 1e-2}
  echo: {command: signal, problem: mine.json, b: [0, 1], pulse: 0, separation: 0.1, paths: 500, seed: 4}
"""

pytestmark = pytest.mark.slow


def project(folder):
    unpack(folder)
    edit(folder / "config/config.yaml", "scale: desktop", "scale: smoke")
    return folder


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new, 1))


def snakemake(folder, *arguments, **environment):
    done = run("snakemake", *arguments, cwd=folder, **environment)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def planned(folder, *arguments, **environment):
    """The jobs that would run, as (rule, first wildcard)."""
    log = snakemake(folder, "-n", *arguments, **environment)
    jobs = re.findall(r"^(?:local)?rule (\w+):\n((?:    .*\n)+)", log, re.MULTILINE)
    return Counter((rule, "".join(re.findall(r"wildcards: \w+=([\w-]+)", body))) for rule, body in jobs)


def with_mine(folder):
    traps = [trap([0.5 * k - 0.5, 0], 0.15, 5, 50, name=name) for k, name in enumerate(NAMES)]
    (folder / "mine.json").write_text(json.dumps(Problem(domain=DISK, traps=traps, start=[0, 0.5]).as_dict()))
    with (folder / "config/config.yaml").open("a") as config:
        config.write(MINE)
    return folder


@pytest.fixture(scope="module")
def smoke(tmp_path_factory):
    folder = with_mine(project(tmp_path_factory.mktemp("smoke")))
    assert planned(folder)["write_report", ""] == 1
    snakemake(folder)
    return folder


def test_everything_is_made_and_then_nothing_is_left_to_do(smoke):
    figures = [
        "fig1",
        "fig2",
        "fig3",
        "fig4",
        "fig5",
        "flat_wall",
        "work_precision",
        "shapes",
        "laws",
        "three_d",
        *("solved", "benchmarks", "mine", "at_points", "spreading", "echo"),
    ]
    assert {file.name for file in (smoke / "reports/figures").iterdir()} == {
        f"{n}.{k}" for n in figures for k in ("png", "pdf")
    }
    claims = pd.read_csv(smoke / "reports/tables/claims.csv")
    assert set(claims.figure) == {"3a", "3b", "4a", "4b", "5b", "5c", "5d"} and claims.verdict.notna().all()
    mine = pd.read_csv(smoke / "reports/tables/mine.csv")
    assert all(name in " ".join(mine.trap.dropna()) for name in NAMES) and not mine.trap.str.startswith("=").any()
    assert mine[mine.method == "layer"].z.abs().max() < 4.5
    assert not planned(smoke)
    kinds = [set(pd.read_csv(smoke / f"reports/tables/{name}.csv").quantity) for name in figures[-3:]]
    assert kinds == [{"field"}, {"msd", "diffusivity", "occupancy", "survival", "effective_diffusivity"}, {"signal"}]


def test_smoke_gives_the_published_claims(smoke):
    ours, published = (
        pd.read_csv(root / "tables/claims.csv") for root in (smoke / "reports", ROOT / "reports/published")
    )
    assert set(ours.verdict) == {"reproduced", "not reproduced"} and ours.chance.between(0, 1).all()
    assert ours.verdict.equals(published.verdict) and list(ours) == list(published)
    solved = [table[table.method != "layer"].filter(regex="^(?!walked|version)") for table in (ours, published)]
    pd.testing.assert_frame_equal(*solved, atol=1e-6, rtol=1e-3)
    failed = ours[ours.verdict == "not reproduced"]
    assert (failed.walked.abs() > 5 * failed.walked_stderr).all()
    assert ((ours.walked - ours.ours).abs() < LIMIT * ours.walked_stderr).all()
    assert (smoke / "reports/verdicts.csv").read_text() == (ROOT / "reports/published/verdicts.csv").read_text()


def test_blocks_have_the_solved_root_mean_square_error(smoke):
    table = pd.read_csv(smoke / "reports/tables/robin.csv").query("blocks >= 50")
    z = (table.block_rms - table.expected_rms) / table.block_rms_stderr
    assert len(z) >= 10 and z.abs().max() < 4.5
    assert ((table.block_rms - 2 * table.expected_rms) / table.block_rms_stderr).abs().max() > 4.5


def test_a_walk_that_leaves_its_solved_mean_heads_the_report_and_changes_no_verdict(smoke, tmp_path):
    config, tables = read_config(smoke, {}), read_tables(smoke.glob("results/tables/*.csv"))
    assert 'id="faults"' not in (smoke / "reports/report.html").read_text()
    for z, shown in [(3, False), (6, True)]:
        robin = tables["robin"]
        robin.loc[(robin.panel == "rounding") & (robin.rounding == "up"), ["solved_z", "value"]] = z, 9.0
        with chdir(smoke):
            write_report(config, tables, list(smoke.glob("reports/figures/*.png")), tmp_path / "report.html")
        assert ("A fault of ours" in (tmp_path / "report.html").read_text().partition("<h2")[0]) == shown
        assert verdicts(tables).verdict.equals(pd.read_csv(smoke / "reports/verdicts.csv").verdict)


@pytest.mark.long
def test_a_changed_parameter_heads_the_tables_and_the_report(smoke, tmp_path):
    folder = shutil.copytree(smoke, tmp_path / "copy")
    snakemake(folder, "--config", "robin={reactivity: 2}")
    text = "robin.reactivity is 2, where the paper has 0.1"
    for name in ("tables/robin", "tables/claims", "verdicts"):
        assert (folder / f"reports/{name}.csv").read_text().splitlines()[1].startswith(f'"{text}"')
    claims = pd.read_csv(folder / "reports/tables/claims.csv")
    assert (claims.verdict == "not the paper's parameters").equals(claims.figure.str.startswith("3"))
    top = html.unescape((folder / "reports/report.html").read_text().partition('<table id="lead">')[0])
    assert text in top and "4 are not tested here" in top


def test_git_ignores_all_that_a_run_makes(smoke, tmp_path):
    git = ["git", "--git-dir", tmp_path, "--work-tree", smoke, "-c", f"core.excludesFile={ROOT / '.gitignore'}"]
    subprocess.run(["git", "init", "--quiet", "--bare", tmp_path], check=True)
    seen = subprocess.check_output([*git, "ls-files", "--others", "--exclude-standard"], cwd=smoke, text=True).split()
    assert {name.split("/")[0] for name in seen} == {"Snakefile", "config", "profiles", "workflow", "mine.json"}


def test_the_report_opens_offline_with_every_figure(smoke, tmp_path):
    from playwright.sync_api import sync_playwright

    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("needs Chromium")
    address, faults = shutil.copy(smoke / "reports/report.html", tmp_path), []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser).new_page()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda fault: faults.append(fault))
        page.on("request", lambda request: request.is_navigation_request() or faults.append(request.url))
        page.goto(f"file://{address}")
        shown = page.eval_on_selector_all("img", "all => all.filter(i => i.naturalWidth).map(i => i.parentNode.id)")
        headings = page.locator("h2").all_inner_texts()
        text = page.locator("body").text_content()
        page.set_viewport_size({"width": 1280, "height": 900})
        lead, first = page.locator("#lead").bounding_box(), text.partition("The claims in detail")[0]
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert page.locator("#lead tr").count() == 13 and page.locator("svg.trend").count() == len(KERNELS)
    assert lead["y"] + lead["height"] < 900
    assert all(part in first for part in ("arXiv:2303.10487", "2.1% too much", __version__, short(commit())[:7]))
    assert "arXiv:1502.01319" in text and "arXiv:2411.10220" in text and "CPU" not in text
    assert not faults
    assert sorted(shown) == sorted(f"figure-{file.stem}" for file in smoke.glob("reports/figures/*.png"))
    assert headings[0] == "Verdicts" and headings[-7::6] == ['<script>alert("$a_$")</script>', "Provenance"]
    assert all(name in text for name in NAMES) and not re.search(r"\b(nan|None)\b", text)


def test_one_parameter_reruns_only_what_depends_on_it(smoke):
    jobs = planned(smoke, "--config", "single_trap={permeabilities: [0.1, 0.25, 0.8]}")
    assert 1 <= jobs.pop(("walk_shard", "single_trap")) <= 4  # two radii and two methods, which may share jobs
    assert jobs == {
        **{(rule, "single_trap"): 1 for rule in ("merge_shards", "solve_references", "tabulate_study")},
        **{("draw_figure", figure): 1 for figure in ("fig4", "work_precision")},
        **{(rule, ""): 1 for rule in ("_walk_evidence", "judge_claims", "write_report", "all")},
    }


@pytest.mark.parametrize(
    "file, reruns, spared",
    [
        ("transport/steps/layer.py", "walk_shard", "solve_references"),
        ("reference/series.py", "solve_references", "walk_shard"),
        ("plots/paper.py", "draw_figure", "walk_shard"),
    ],
)
def test_an_edit_to_the_library_reruns_its_own_jobs(smoke, tmp_path, file, reruns, spared):
    shutil.copytree(ROOT / "snobm", tmp_path / "snobm")
    with (tmp_path / "snobm" / file).open("a") as source:
        source.write("# edited\n")
    rules = {rule for rule, _ in planned(smoke, PYTHONPATH=str(tmp_path))}
    assert reruns in rules and spared not in rules


def killed(folder, arguments, moment):
    """Kill the whole run, so many seconds after a further shard is stored. Returns the shards with their dates."""

    def shards():
        return {file: file.stat().st_mtime_ns for file in folder.glob("results/shards/*/*/*.json")}

    before = len(shards())
    process = psutil.Popen([sys.executable, "-m", "snakemake", *arguments], cwd=folder, stderr=subprocess.DEVNULL)
    while len(list(folder.glob("results/shards/*/*/*.json"))) <= before:
        assert process.poll() is None
        time.sleep(0.05)
    time.sleep(moment)
    process.suspend()
    for victim in [*process.children(recursive=True), process]:
        with suppress(psutil.NoSuchProcess):
            victim.send_signal(signal.SIGKILL)
    process.wait()
    return shards()


@pytest.mark.long
def test_a_run_that_is_killed_at_random_moments_resumes_to_the_same_tables(smoke, tmp_path):
    """With one of the paper's studies, and one for each command."""
    folder, studies = with_mine(project(tmp_path)), ["robin", "mine", "at_points", "spreading", "echo"]
    tables = [f"reports/tables/{study}.csv" for study in studies]
    arguments = [*tables, "--cores", "2"]
    for moment in np.random.default_rng(SEED).uniform(0, 1.5, 3):
        stored = killed(folder, arguments, moment)
        assert not all((folder / table).exists() for table in tables)
        snakemake(folder, "--unlock")
    snakemake(folder, *arguments)
    assert [table for table in tables if (folder / table).read_bytes() != (smoke / table).read_bytes()] == []
    assert sum(file.stat().st_mtime_ns != made for file, made in stored.items()) <= 2


def at_once(log):
    events = re.findall(r"rule walk_shard:|Finished .*walk_shard", log)
    return max(accumulate(-1 if event.startswith("Finished") else 1 for event in events))


@pytest.mark.long
def test_a_study_on_the_stand_in_card(tmp_path, card):
    arguments = ["reports/tables/robin.csv", "--cores", 2, "--configfile", ROOT / "tests/data/tiny.yaml", "--config"]
    folder, tables = project(tmp_path / "run"), []
    for device in ("cuda", "cpu"):
        log = snakemake(folder, *arguments, f"device={device}", **card)
        assert at_once(log) == (1 if device == "cuda" else 2)  # there is one card to share
        tables.append(pd.read_csv(folder / "reports/tables/robin.csv"))
    assert set(tables[0].device.dropna()) == {"cuda"} and set(tables[1].device.dropna()) == {"cpu"}
    assert tables[0].drop(columns="device").equals(tables[1].drop(columns="device"))

    shutil.copytree(ROOT / "snobm", tmp_path / "snobm")
    with (tmp_path / "snobm/backends/cuda/gpu.py").open("a") as source:
        source.write("# edited\n")
    for device in ("cuda", "cpu"):
        jobs = planned(folder, *arguments, f"device={device}", PYTHONPATH=str(tmp_path))
        assert bool(jobs["walk_shard", "robin"]) == (device == "cuda")


def test_the_workflow_passes_over_a_busy_card_or_names_it(tmp_path, card):
    log = snakemake(project(tmp_path), "-n", "robin", **card, STANDIN_BUSY="1")
    assert "using the CPU, since the card is busy" in log and "device=cuda" not in log
    done = run("snakemake", "robin", "--config", "device=cuda", cwd=tmp_path, **card, STANDIN_BUSY="1")
    assert done.returncode and "the card is busy" in done.stdout + done.stderr and not list(tmp_path.glob("results/*"))


def test_a_cluster_gets_gpu_jobs_side_by_side_on_their_own_partition(tmp_path, card):
    """The login node has one card, and the site's profile says nothing of GPUs."""
    (site := project(tmp_path) / "site").mkdir()
    (site / "config.yaml").write_text("executor: slurm\njobs: 50\ndefault-resources:\n  slurm_partition: short\n")
    arguments = ["robin", "--workflow-profile", site, "--config", "device=cuda", "gpu_partition=cards"]
    log = snakemake(tmp_path, "-n", *arguments, **card)
    jobs = re.findall(r"^rule (\w+):\n(?:    .*\n)*?    resources: (.*)", log, re.MULTILINE)
    places = {
        (rule == "walk_shard", *re.findall(r"(?:slurm_partition|gpu)=\w+", resources)) for rule, resources in jobs
    }
    assert {(walks, *sorted(rest)) for walks, *rest in places} == {
        (True, "gpu=1", "slurm_partition=cards"),
        (False, "gpu=0", "slurm_partition=short"),
        (False, "slurm_partition=short"),  # the target itself
    }
    with (tmp_path / "Snakefile").open("a") as snakefile:
        snakefile.write("\nprint('limit', workflow.global_resources['gpu'].value)\n")
    assert int(re.search(r"limit (\d+)", snakemake(tmp_path, "-n", *arguments, **card))[1]) >= 50


@pytest.mark.long
def test_cpu_shards_keep_the_sites_partition(tmp_path, card):
    (site := project(tmp_path) / "site").mkdir()
    (site / "config.yaml").write_text("executor: slurm\njobs: 50\ndefault-resources:\n  slurm_partition: short\n")
    shards = re.findall(r"results/shards/\S+?json", snakemake(tmp_path, "-n", "robin"))
    arguments = ["--workflow-profile", site, "--config", "device=cuda", "gpu_partition=cards"]
    for target, partition in [(shards[0], "short"), (shards[0].replace("-cpu/", "-cuda/"), "cards")]:
        assert f"slurm_partition={partition}" in snakemake(tmp_path, "-n", target, *arguments, **card)


@pytest.mark.parametrize("whom", [os.kill, os.killpg])
@pytest.mark.long
def test_sigterm_leaves_no_lock_and_no_part_of_a_file(tmp_path, whom):
    command = [sys.executable, "-m", "snobm", "reproduce", tmp_path, "--scale", "smoke", "three_traps"]
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL, start_new_session=True)
    while not list(tmp_path.glob("results/shards/*/*")):
        assert process.poll() is None
        time.sleep(0.05)
    assert list(tmp_path.glob(".snakemake/locks/*"))
    whom(process.pid, signal.SIGTERM)
    assert process.wait(120) != 0
    assert not [*tmp_path.glob(".snakemake/locks/*"), *tmp_path.rglob("*.part")]


@pytest.mark.long
def test_the_benchmarks_run_alone_and_are_stored_with_their_commit_and_machine(tmp_path):
    edit(project(tmp_path) / "workflow/benchmarks.py", "= 80, 1", "= 1, 1")
    assert "threads: 3" in snakemake(tmp_path, "benchmarks", "--cores", 3)
    (stored,) = map(read_run, tmp_path.glob("results/benchmarks/*.json"))
    assert list(stored.ratios) == list(KERNELS) and stored.commit == commit() and machine() in stored.machine
    assert planned(tmp_path, "benchmarks") == {("benchmarks", ""): 1}


def test_a_bad_config_stops_reproduce_before_any_job(tmp_path):
    done = run("snobm", "reproduce", tmp_path, "--scale", "smok")
    assert done.returncode == 2 and "did you mean 'smoke'" in done.stderr and not (tmp_path / "results").exists()
