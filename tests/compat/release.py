"""A release's workspace, changed so that it builds in our target directory and overwrites nothing there."""

import json
import os
import shutil
import tomllib
from functools import cache, cached_property
from pathlib import Path

from history import ROOT, extract, run

OFFERED_CRATES = ["kernel", "http", "client"]


@cache
def new_workspace():
    return json.loads(run("cargo", "metadata", "--no-deps", "--format-version=1"))


def read_toml(path):
    return tomllib.loads(path.read_text())


def target(kind, name, path):
    return f'\n[[{kind}]]\nname = "{name}"\npath = {json.dumps(str(path))}\n'


class Release:
    def __init__(self, commit):
        self.commit = commit
        self.target_dir = Path(new_workspace()["target_directory"])
        self.folder = self.target_dir / "compat" / commit
        extract(commit, self.folder)
        self._set_apart()
        self._share_dependencies()
        self._share_profile()
        self.callers = self._add_callers()

    @cached_property
    def binary(self):
        self.cargo("build", "--bin", f"postern-{self.commit}", "--example", f"share-{self.commit}")
        return self.target_dir / "debug" / f"postern-{self.commit}"

    @property
    def client_example(self):
        return self.binary.parent / "examples" / f"share-{self.commit}"

    def cargo(self, action, *options):
        # The page only costs time here, but nobody can sign in without the console that comes with it.
        features = [] if self.offers("sessions.create") else ["--no-default-features"]
        common = ["--workspace", *features, "--target-dir", self.target_dir]
        # Nothing is built twice, so what incremental builds keep would be of no use.
        return run("cargo", action, *common, *options, cwd=self.folder, env=os.environ | {"CARGO_INCREMENTAL": "0"})

    def offers(self, operation):
        return (self.folder / "schemas" / f"{operation}.input.json").exists()

    def _set_apart(self):
        """Cargo names its files by a package's version and place in the workspace, and programs by name alone."""
        manifest = self.folder / "Cargo.toml"
        version = read_toml(manifest)["workspace"]["package"]["version"]
        lines = manifest.read_text().splitlines(keepends=True)
        ours = ("version", "postern")
        renamed = f'"{version}-at-{self.commit}"'
        manifest.write_text("".join(it.replace(f'"{version}"', renamed) if it.startswith(ours) else it for it in lines))
        assert read_toml(manifest)["workspace"]["package"]["version"] != version
        for crate, kind, name, path in [
            ("postern", "bin", "postern", "src/main.rs"),
            ("client", "example", "share", "examples/share.rs"),
        ]:
            with open(self.folder / "crates" / crate / "Cargo.toml", "a") as file:
                file.write(target(kind, f"{name}-{self.commit}", path))

    def _share_dependencies(self):
        """With the versions and features of `cargo test --workspace`, they are built already."""
        shutil.copy(ROOT / "Cargo.lock", self.folder)
        wanted = {}
        for package in new_workspace()["packages"]:
            for it in package["dependencies"]:
                if it["source"] and it["kind"] != "build":
                    features = wanted.setdefault((it["name"], it["req"]), {"features": set(), "default": False})
                    features["features"].update(it["features"])
                    features["default"] |= it["uses_default_features"]
        lines = [
            f'{name}-{number} = {{ package = "{name}", version = "{version}", '
            f"features = {json.dumps(sorted(it['features']))}, default-features = {json.dumps(it['default'])} }}"
            for number, ((name, version), it) in enumerate(wanted.items())
        ]
        # It is never built, but as a member its features count.
        (self._add_package("features", lines, target("bin", "features", "main.rs")) / "main.rs").touch()

    def _share_profile(self):
        """Dependencies are optimised as ours are, so that they are built already. Its own crates are not at all."""
        ours = read_toml(ROOT / "Cargo.toml")["profile"]["dev"]["package"]
        levels = [
            f"{name}.opt-level = {it['opt-level']}" for name, it in ours.items() if not name.startswith("postern")
        ]
        manifest = self.folder / "Cargo.toml"
        before_profiles = manifest.read_text().partition("[profile.")[0]
        profile = ["[profile.dev]", "debug = false", "[profile.dev.package]", *levels]
        manifest.write_text("\n".join([before_profiles, *profile]))

    def _add_callers(self):
        """A package of the release's Rust examples and tests that depends on the new crates. Returns their names."""
        crates = [self.folder / "crates" / name for name in OFFERED_CRATES]
        manifests = [read_toml(crate / "Cargo.toml") for crate in crates]
        used = {name for it in manifests for name in it["dependencies"] | it.get("dev-dependencies", {})}
        lines = [f"{name}.workspace = true" for name in sorted(used) if not name.startswith("postern-")]
        lines += [f"postern-{name}.path = {json.dumps(str(ROOT / 'crates' / name))}" for name in OFFERED_CRATES]

        files = [file for crate in crates for kind in ["examples", "tests"] for file in crate.glob(f"{kind}/*.rs")]
        paths = {"-".join([*file.with_suffix("").parts[-3:], self.commit]): file for file in files}
        paths[f"host-{self.commit}"] = "host.rs"
        folder = self._add_package("callers", lines, "".join(target("test", *it) for it in paths.items()))
        # The examples only use `MemoryHost`. Outside the kernel, its source is another team's `Host`.
        (folder / "host.rs").write_text('use postern_kernel::*;\n#[path = "../kernel/src/memory.rs"]\npub mod host;\n')
        return list(paths)

    def _add_package(self, name, dependencies, targets):
        folder = self.folder / "crates" / name
        folder.mkdir()
        package = f'[package]\nname = "{name}"\nversion.workspace = true\nedition.workspace = true\n'
        (folder / "Cargo.toml").write_text("\n".join([package, "[dependencies]", *dependencies, targets]))
        return folder
