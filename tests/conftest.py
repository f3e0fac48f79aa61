"""A real server on loopback."""

import json
import os
import re
import subprocess
import time

import pytest


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="session")
def server(home):
    binary, log = os.path.abspath(os.environ["POSTERN_BIN"]), home / "server.log"
    settings = {"POSTERN_BCRYPT_COST": "4", "POSTERN_RATE_LIMITS": "off", "POSTERN_WEBHOOK_NETWORKS": "127.0.0.1"}
    options = {"cwd": home, "env": {"HOME": str(home), **settings}}
    credentials = json.loads(subprocess.check_output([binary, "init", "--data-dir", "data", "--json"], **options))
    command = [binary, "serve", "--data-dir", "data", "--listen", "127.0.0.1:0"]
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output, **options) as process:
        try:
            deadline = time.monotonic() + 30
            while not (serving := re.search(r'"(http://127\.0\.0\.1:\d+)"', log.read_text())):
                assert process.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.05)
            yield serving[1], credentials["service_key"]
        finally:
            process.terminate()
