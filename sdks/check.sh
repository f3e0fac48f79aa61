#!/usr/bin/env bash
# Lints each SDK, builds it as a package, installs that outside the checkout, and runs it against a real server.
#
#   POSTERN_BIN=path/to/postern POSTERN_PYTHON=venv/bin/python sdks/check.sh [python] [typescript] [rust]
#
# POSTERN_PYTHON needs the packages of tests/requirements.txt. The TypeScript SDK is also run in Chromium.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
# A virtual environment's python is a link that must not be followed.
absolute() { echo "$(cd "$(dirname "$1")" && pwd)/$(basename "$1")"; }
postern=$(absolute "$(command -v "${POSTERN_BIN:?must name the postern binary}")")
python=$(absolute "$(command -v "${POSTERN_PYTHON:?must name a python with tests/requirements.txt}")")
target=$(mkdir -p "${CARGO_TARGET_DIR:-$root/target}" && cd "${CARGO_TARGET_DIR:-$root/target}" && pwd)
# No setting of the caller's may reach the server or the clients.
unset "${!POSTERN_@}"

work=$(mktemp -d)
server=
finish() {
    if [ -n "$server" ] && kill "$server"; then wait "$server" || true; fi
    rm -rf "$work"
}
trap finish EXIT

field() { "$python" -c 'import json, sys; print(json.load(sys.stdin)[sys.argv[1]])' "$1"; }

start_server() {
    local credentials serving
    credentials=$(HOME=$work "$postern" init --data-dir data --json)
    touch server.log
    HOME=$work POSTERN_BCRYPT_COST=4 "$postern" serve --data-dir data --listen 127.0.0.1:0 >>server.log 2>&1 &
    server=$!
    for _ in $(seq 300); do
        serving=$(grep -m 1 '"public_url"' server.log) && break
        sleep 0.1
    done
    [ -n "$serving" ] || { echo "The server did not start:" && cat server.log && exit 1; } >&2
    SDK_TEST_URL=$(field public_url <<<"$serving")
    SDK_TEST_TOKEN=$(field token <<<"$credentials")
    SDK_TEST_PROJECT=$(field project_id <<<"$credentials")
    export SDK_TEST_URL SDK_TEST_TOKEN SDK_TEST_PROJECT SDK_TEST_RASTER=$work/scene.tif
    "$python" "$root/tests/clients/scene.py" "$SDK_TEST_RASTER"
}

check_python() (
    cd "$root/sdks/python"
    "$python" -m ruff check . "$root/tests/clients"
    "$python" -m ruff format --check . "$root/tests/clients"
    "$python" -m mypy src
    "$python" -m build --no-isolation --outdir "$work/python" >/dev/null

    cp -R tests "$work/python"
    cd "$work/python"
    "$python" -m venv --without-pip venv
    "$python" -m pip --python venv/bin/python install --quiet --constraint "$root/tests/requirements.txt" ./*.whl pytest
    "$python" -m mypy --strict --python-executable venv/bin/python tests/usage.py
    venv/bin/python -m pytest --quiet tests
)

check_typescript() (
    cd "$root/sdks/typescript"
    npm ci --no-audit --no-fund
    npm run --silent lint
    mkdir "$work/typescript"
    npm pack --loglevel warn --pack-destination "$work/typescript"

    cp -R test "$work/typescript"
    cd "$work/typescript"
    echo '{"private": true, "type": "module"}' >package.json
    npm install --no-audit --no-fund ./*.tgz
    ln -s "$root"/sdks/typescript/node_modules/{playwright-core,tus-js-client} node_modules
    "$root/sdks/typescript/node_modules/.bin/tsc" --noEmit --strict --target es2022 --module nodenext test/usage.ts
    node --test --test-concurrency=1 --test-reporter spec test/*.test.js
)

check_rust() (
    export CARGO_TARGET_DIR=$target
    cd "$root"
    local id
    id=$(cargo pkgid --package postern-client)
    # Building the program below verifies the package.
    cargo package --quiet --package postern-client --no-verify --allow-dirty

    mkdir -p "$work/rust/src" "$work/rust/client"
    cd "$work/rust"
    tar -xzmf "$target/package/postern-client-${id##*@}.crate" -C client --strip-components 1
    cp client/examples/share.rs src/main.rs
    # With the workspace's versions and profile, most dependencies are already built.
    cp "$root/Cargo.lock" .
    cat >Cargo.toml <<'MANIFEST'
[package]
name = "postern-client-check"
edition = "2024"

[dependencies]
postern-client = { path = "client" }
serde_json = "1"
tokio = { version = "1", features = ["macros", "rt-multi-thread"] }

[profile.dev]
debug = false
MANIFEST
    POSTERN_TOKEN=$SDK_TEST_TOKEN cargo run --quiet -- "$SDK_TEST_URL" "$SDK_TEST_PROJECT" "$SDK_TEST_RASTER"
)

[ $# -gt 0 ] || set -- python typescript rust
cd "$work"
start_server
for sdk in "$@"; do
    echo "== $sdk SDK"
    "check_$sdk"
done
