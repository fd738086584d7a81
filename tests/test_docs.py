"""The examples in the README and the docs, run as they are printed. The gallery's take fewer paths."""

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

from snobm import __version__
from snobm.cli.project import unpack
from snobm.report.formats import percent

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
                is_long = page == "docs/gallery.md" and "--seed" in line
                done = run_line(line + " --paths 100" * is_long, tmp_path)
                assert done.returncode == 0, f"{line}\n{done.stdout}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES)
def test_the_source_files_that_are_named_exist(page):
    named = re.findall(r"`((?:\w+/)+\w+\.py)`", (ROOT / page).read_text())
    assert [name for name in named if not any((ROOT / top / name).exists() for top in ("", "snobm", "tests"))] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https://)([^)#]+)[^)]*\)", (ROOT / page).read_text())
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


README, PUBLISHED = (ROOT / "README.md").read_text(), ROOT / "reports/published"


def verdict_rows(verdicts, claims):
    """The README's rows: one verdict for each claim, with what was found."""
    for row in verdicts.fillna("").itertuples():
        own = claims[claims.claim == row.claim].iloc[0]
        found = f"{'Larger by ' * (own.paper == '> 0')}{percent(own.ours)} ({percent(own.walked, own.walked_stderr)})"
        found += f"; met by {own.chance:.0%} of runs" * bool(0.05 < own.chance < 0.9)
        verdict = f"**{row.verdict}**" if row.verdict == "not reproduced" else row.verdict
        figure = row.figure + "†" * isinstance(own.assumed, str)
        yield f"| {figure} | {row.statement} | {verdict} | {f'It holds {row.holds}' if row.holds else found} |"


def test_the_readme_has_the_published_verdicts_and_their_cause():
    rows = verdict_rows(pd.read_csv(PUBLISHED / "verdicts.csv"), pd.read_csv(PUBLISHED / "tables/claims.csv"))
    assert re.findall(r"^\| \d[a-d]†? \|.*", README, re.MULTILINE) == list(rows)
    assert f"counts {pd.read_csv(PUBLISHED / 'tables/flat_wall.csv').excess[0]:.1%} too much" in README


def rough(number):
    return f"{float(f'{number:.2g}'):,g}"


def speed_lines(speed):
    """The README's rows of speed, and then its two ratios."""
    smoldyn = rough(speed.unguided["time to 0.1%, Smoldyn / ours, spine"])
    for title, name, error, peer in [
        ("A dendritic spine, from a mesh", "spine", "0.1%", smoldyn),
        ("The paper's three traps", "three traps", "0.01%", ""),
        ("The paper's single trap, by its Algorithm 1", "Algorithm 1, single trap", "0.1%", ""),
        ("A ball in a box", "ball_in_box", "0.02%", ""),
    ]:
        row = speed.loc[f"merit, {name}"]
        yield f"| {title} | {error} | {rough(row.guided)} | {rough(row.unguided)} | {peer} |"
    path = speed.seconds / speed.paths
    yield f"is {rough(path['three traps, skorokhod'] / path['three traps, layer'])} times quicker than Algorithm 1's"
    yield f"signal {rough(speed.ratio['signal, dmipy-sim'])} times quicker than dmipy-sim's"


def test_the_readme_has_the_published_speeds():
    lines = list(speed_lines(pd.read_csv(PUBLISHED / "speed.csv", index_col="name")))
    assert len(lines) == 6 and [line for line in lines if line not in README] == []


def test_the_citation_file_names_this_version_and_the_three_papers():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert citation["version"] == __version__
    assert [each["url"][-10:] for each in citation["references"]] == ["2303.10487", "1502.01319", "2411.10220"]
