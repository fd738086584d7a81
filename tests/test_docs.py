"""The examples in the README and the docs, run as they are printed."""

import json
import re
import shlex
import shutil
import subprocess
import sys

import jsonschema
import pandas as pd
import pytest
import yaml
from harness import ROOT, run

from snobm.cli.project import unpack

PAGES = ["README.md", "config/README.md", *sorted(f"docs/{page.name}" for page in ROOT.glob("docs/*.md"))]


def run_line(line, folder):
    """What would take minutes or a cluster is only planned. Installing is left to .ci/installs."""
    program, *arguments = shlex.split(line, comments=True)
    if program == "make":
        return subprocess.run(["make", "-n", *arguments], cwd=ROOT, capture_output=True, text=True)
    if program == "snakemake" or arguments[0] == "reproduce":
        return run(program, *arguments, "-n", cwd=folder)
    return run(program, *arguments, cwd=folder)


@pytest.mark.parametrize("page", [page for page in PAGES if "```" in (ROOT / page).read_text()])
def test_examples_run(page, tmp_path):
    unpack(tmp_path)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE):
        if language == "yaml" and block.startswith("# examples/"):
            assert block.partition("\n")[2] == (ROOT / block.split()[1]).read_text()
        elif language == "yaml":  # its first line names the file that it goes in
            with (tmp_path / block.split()[1]).open("a") as file:
                file.write(block)
        elif language == "python":
            subprocess.run([sys.executable, "-c", block], cwd=tmp_path, check=True)
        elif language == "sh":
            for line in re.findall(r"^(?:snobm|snakemake|make)\b.*", block, re.MULTILINE):
                done = run_line(line, tmp_path)
                assert done.returncode == 0, f"{line}\n{done.stdout}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES)
def test_the_source_files_that_are_named_exist(page):
    named = re.findall(r"`((?:\w+/)+\w+\.py)`", (ROOT / page).read_text())
    assert [name for name in named if not any((ROOT / top / name).exists() for top in ("", "snobm", "tests"))] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)[^)]*\)", (ROOT / page).read_text())
    assert [link for link in links if not ((ROOT / page).parent / link).exists()] == []


def test_the_schema_takes_every_problem_in_the_manual_and_finds_slips():
    schema = json.loads(run("snobm", "schema").stdout)
    jsonschema.Draft202012Validator.check_schema(schema)
    fits = jsonschema.Draft202012Validator(schema).is_valid
    blocks = re.findall(r"^```yaml\n(.*?)^```", "".join((ROOT / page).read_text() for page in PAGES), re.S | re.M)
    problems = [data for data in map(yaml.safe_load, blocks) if "domain" in data]
    assert len(problems) > 12 and [data for data in problems if not fits(data)] == []
    disk = {"shape": "disk", "radius": "1e-3"}
    slips = [{"radius": -1}, {"shape": "disc"}, {"shape": "box"}, {"reactivty": 1}, {"diffusivity": "fast"}]
    assert fits({"domain": disk}) and not any(fits({"domain": disk | slip}) for slip in slips)


def test_the_readme_is_short():
    assert len((ROOT / "README.md").read_text().splitlines()) < 120


def claims_table(claims):
    """The README's rows: for each claim, what the paper's own method gives, and whether it holds without that bias."""
    words = {"reproduced": "yes", "not reproduced": "**no**"}
    for (figure, claim), rows in claims.groupby(["figure", "claim"], sort=False):
        own = rows[rows.method.isin(["skorokhod", "zhou"])]
        places = [f" at δ = {delta:g}" * (len(own) > 1) for delta in own.delta]
        cells = [
            figure,
            claim,
            "; ".join(words[verdict] + place for verdict, place in zip(own.verdict, places, strict=True)),
            "; ".join(f"{bias:+.2%}".replace("-", "−") for bias in own.ours),
            "; ".join(f"{chance:.0%}" for chance in own.chance),
            "".join(words[verdict] for verdict in rows.verdict[rows.method == "layer"]),
        ]
        yield f"| {' | '.join(cells)} |"


def test_the_readme_has_the_published_claims():
    claims = pd.read_csv(ROOT / "reports/published/tables/claims.csv")
    assert re.findall(r"^\| \d[a-d] \|.*", (ROOT / "README.md").read_text(), re.MULTILINE) == list(claims_table(claims))
