"""A release's SDKs and examples run against the new server."""

import json
import os
import re
import sys

import pytest

from history import run
from server import geotiff

README_URL = "http://127.0.0.1:8484"


@pytest.fixture
def shell(new_server, new_binary, tmp_path):
    """Runs a command beside `scene.tif`, with the variables that the SDKs' tests and the guide read."""
    (tmp_path / "scene.tif").write_bytes(geotiff(300))
    token, project_id = new_server.first["token"], new_server.first["project_id"]
    variables = {
        "PATH": f"{new_binary.parent}{os.pathsep}{os.environ['PATH']}",
        "HOME": tmp_path,
        "POSTERN_URL": new_server.url,
        "POSTERN_TOKEN": token,
        "PROJECT_ID": project_id,
        "SDK_TEST_URL": new_server.url,
        "SDK_TEST_TOKEN": token,
        "SDK_TEST_PROJECT": project_id,
        "SDK_TEST_RASTER": tmp_path / "scene.tif",
    }
    return lambda *command, **more: run(*command, cwd=tmp_path, env=variables | more)


@pytest.fixture(scope="session")
def typescript_sdk(release):
    folder = release.folder / "sdks/typescript"
    run("npm", "ci", "--no-audit", "--no-fund", cwd=folder)
    run("npm", "run", "build", cwd=folder)
    return folder


def code_blocks(page, language):
    blocks = re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    assert blocks, f"{page.name} has no {language}"
    return blocks


def readme_example(sdk, language, server):
    example = code_blocks(sdk / "README.md", language)[0]
    assert README_URL in example
    return example.replace(README_URL, server.url)


def test_the_python_sdk_passes_its_tests(release, shell):
    sdk = release.folder / "sdks/python"
    printed = shell(sys.executable, "-m", "pytest", "-q", sdk / "tests/test_server.py", PYTHONPATH=sdk / "src")
    assert re.search(r"^\d+ passed", printed, re.MULTILINE) and "skipped" not in printed


def test_the_python_readme_gets_a_tile(release, shell, new_server):
    sdk = release.folder / "sdks/python"
    given = "from os import environ\ntoken, project_id = environ['POSTERN_TOKEN'], environ['PROJECT_ID']\n"
    program = given + readme_example(sdk, "python", new_server) + "print(png[1:4].decode())"
    assert shell(sys.executable, "-c", program, PYTHONPATH=sdk / "src") == "PNG\n"


def test_the_typescript_sdk_passes_its_tests(typescript_sdk, shell):
    printed = shell("node", "--test", "--test-reporter=tap", typescript_sdk / "test/server.test.js")
    assert re.search(r"^# pass [1-9]", printed, re.MULTILINE) and "# skipped 0" in printed


def test_the_typescript_readme_gets_a_tile(typescript_sdk, shell, new_server):
    given = "const { POSTERN_TOKEN: token, PROJECT_ID: projectId } = process.env;\n"
    shown = "console.log(JSON.stringify([...png.subarray(1, 4)]));"
    # Within the package, its name resolves to itself.
    program = typescript_sdk / "readme.js"
    program.write_text(given + readme_example(typescript_sdk, "ts", new_server) + shown)
    assert bytes(json.loads(shell("node", program))) == b"PNG"


def test_the_rust_client_shares_and_revokes(release, shell, new_server):
    printed = shell(release.client_example, new_server.url, new_server.first["project_id"], "scene.tif")
    assert "Shared, drawn and revoked" in printed


def test_the_sharing_guide_shows_what_it_says(release, shell):
    examples, mark = code_blocks(release.folder / "docs/sharing.md", "sh"), "--- next example ---"
    outputs = shell("sh", "-euc", f"echo '{mark}'\n".join(examples)).split(mark)
    promises = [
        (promised, printed)
        for example, printed in zip(examples, outputs, strict=True)
        for promised in re.findall(r"# shows (.*)", example)
    ]
    assert promises
    for promised, printed in promises:
        assert promised in printed
