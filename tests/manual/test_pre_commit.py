import re
import shutil
import subprocess
import sys

import pytest

from tests.manual.reader import ROOT, blocks


@pytest.mark.installs
def test_the_manuals_recipe_runs_the_hook_from_a_local_clone(
    tmp_path, samples, installer_environment
):
    clone, desk = tmp_path / "xmltools", tmp_path / "desk"
    environment = installer_environment | {"PRE_COMMIT_HOME": str(tmp_path / "cache")}

    def call(*command, cwd=desk, check=True):
        return subprocess.run(
            command, cwd=cwd, env=environment, check=check, capture_output=True, text=True
        )

    def hook():
        call("git", "add", ".")
        return call(sys.executable, "-m", "pre_commit", "run", check=False)

    (desk / "messages").mkdir(parents=True)
    call("git", "clone", ROOT, clone)
    call("git", "init")
    commit = call("git", "rev-parse", "HEAD", cwd=clone).stdout.strip()
    recipe = dict(blocks("docs/guides/ci.md"))["yaml"]
    (desk / ".pre-commit-config.yaml").write_text(recipe.replace("COMMIT", commit))
    (desk / "not-a-message.xml").write_text("<project/>")
    shutil.copy(samples / "lts/offers.xml", desk / "messages")
    result = hook()
    assert result.returncode == 0, result.stdout
    assert re.search(r"validate market messages\.+Passed", result.stdout)

    shutil.copy(samples / "five-faults.xml", desk / "messages")
    (desk / "xmltools.toml").write_text("[limits]\nmax_quantity = 12\n")
    result = hook()
    assert result.returncode == 1
    assert "messages/five-faults.xml:19: error interval-out-of-day" in result.stdout
    assert re.search(r"messages/offers.xml:\d+: error quantity-limit", result.stdout)

    (desk / "programs").mkdir()
    sheet = "date,unit,hour,direction,quantity\n2099-04-03,UP_1,10,injection,{}\n"
    (desk / "programs/day.csv").write_text(sheet.format("1.23456"))
    result = hook()
    assert re.search(r"check sheets\.+Passed", result.stdout), result.stdout
    (desk / "programs/day.csv").write_text(sheet.format("lots"))
    result = hook()
    assert result.returncode == 1
    assert "programs/day.csv:2: error bad-cell" in result.stdout
