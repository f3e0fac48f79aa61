"""Nothing that a release offered by name is lost."""

import re

import pytest

from breaks import undocumented
from history import ROOT, run
from schemas import input_breaks, output_breaks
from server import PASSWORD, geotiff, opening


def assert_kept(released, new):
    assert released, "found nothing in the release to compare"
    lost = undocumented(sorted(set(released) - set(new)))
    assert not lost, "Lost:\n" + "\n".join(lost)


def operation_breaks(old, new):
    facts = ["x-required-scope", "x-public", "x-raw-response", "x-output-media-type"]
    breaks = [f"{fact} is now {new.get(fact)}" for fact in facts if old.get(fact) != new.get(fact)]
    if new["requestBody"]["required"] and not old["requestBody"]["required"]:
        breaks.append("a body is now required")
    breaks += input_breaks(*(it["requestBody"]["content"]["application/json"]["schema"] for it in [old, new]))
    was, now = (it["responses"]["200"]["content"] for it in [old, new])
    for media_type, content in was.items():
        if media_type not in now:
            breaks.append(f"no longer answers with {media_type}")
        elif "schema" in content:
            breaks += output_breaks(content["schema"], now[media_type]["schema"])
    return breaks


def test_operations_and_their_fields(released_server, new_server):
    old, new = (server.http.get("/openapi.json").json() for server in [released_server, new_server])
    assert_kept(old["paths"], new["paths"])
    breaks = [
        f"{path}: {it}"
        for path, methods in old["paths"].items()
        for it in operation_breaks(methods["post"], new["paths"][path]["post"])
    ]
    for name, problem in old["components"]["schemas"].items():
        breaks += output_breaks(problem, new["components"]["schemas"][name], name)
    assert not undocumented(breaks), "\n".join(undocumented(breaks))


def routes(server):
    """Uses each route that OpenAPI does not list, and says how it answered."""
    item = server.upload("scene.tif", geotiff(300))
    link = server.share(item, permission="download")
    page, grant = server.path(link["url"]), server.op("share.access", **opening(link))["grant"]
    password = {"headers": {"X-Share-Password": PASSWORD}}
    requests = {
        "/healthz": ("/healthz", {}),
        "/readyz": ("/readyz", {}),
        "/openapi.json": ("/openapi.json", {}),
        "/metrics": ("/metrics", {"headers": {"X-API-Key": server.first["service_key"]}}),
        "/s/TOKEN": (page, {}),
        "/s/TOKEN/": (f"{page}/", {"follow_redirects": True}),
        "/s/TOKEN/info": (f"{page}/info", password),
        "/s/TOKEN/info?grant": (f"{page}/info?grant={grant}", {}),
        "/s/TOKEN/download": (f"{page}/download", password),
        "/s/TOKEN/download with Basic": (f"{page}/download", {"auth": ("any", PASSWORD)}),
        "/s/TOKEN/download?grant with Range": (f"{page}/download?grant={grant}", {"headers": {"Range": "bytes=0-9"}}),
        "a link's tiles": (server.tile_path("share.tilejson", grant=grant), {}),
        "an item's tiles": (server.tile_path("items.tile.tilejson", item_id=item), {}),
    }
    replies = {
        f"{method} {name}": server.http.request(method, path, **options)
        for name, (path, options) in requests.items()
        for method in ["GET", "HEAD"]
    }
    replies["POST /s/_op/ID"] = server.http.post("/s/_op/share.link.validate", json=opening(link))
    return {name: reply.status_code for name, reply in replies.items()}


def test_routes(released_server, new_server):
    released = routes(released_server)
    assert set(released.values()) == {200, 206}
    assert routes(new_server) == released


def metrics(server):
    server.op("share.tile.render", **opening(server.share(server.upload("scene.tif", geotiff(300)))), z=0, x=0, y=0)
    text = server.http.get("/metrics", headers={"X-API-Key": server.first["service_key"]}).raise_for_status().text
    names = re.findall(r"^# TYPE (.*)", text, re.MULTILINE)
    for name, labels in re.findall(r"^(\w+)(\{.*\})? ", text, re.MULTILINE):
        names += [name, *(f"{name} {label}" for label in re.findall(r'\w+="[^"]*"', labels))]
    # Which operations ran is the server's own affair.
    return {re.sub(r' (op|status)=".*', r" \1", name) for name in names}


def test_metrics_and_their_labels(released_server, new_server):
    assert_kept(metrics(released_server), metrics(new_server))


def command_line(binary, home, words=()):
    """Each command with its flags, their variables and their choices; and what each one requires."""
    text = run(binary, *words, "--help", env={"HOME": home})
    command = " ".join(["postern", *words])
    names = {command}
    for flags, about in re.findall(r"^ {2,6}((?:-\w, )?--[\w-]+)(.*(?:\n(?: {8}.*)?$)*)", text, re.MULTILINE):
        flags = flags.split(", ")
        lists = re.findall(r"\[(?:alias|aliases|possible values): ([^]]*)]", about)
        choices = [it for found in lists for it in found.split(", ")] + re.findall(r"^ +- (\S+):", about, re.MULTILINE)
        names |= {f"{command} {flag}" for flag in flags}
        names |= {f"{command} {flags[-1]} {it}" for it in choices + re.findall(r"\[env: (\w+)", about)}
    usage = re.search(r"^Usage: .*", text, re.MULTILINE)[0]
    required = {command: usage.count("<")}
    names |= {f"{command} argument {n + 1}" for n, _ in enumerate(re.findall(r"^  [<[]", text, re.MULTILINE))}
    listed = re.search(r"^Commands:\n((?:.+\n)+)", text, re.MULTILINE)
    for word in re.findall(r"^  (\S+)", listed[1] if listed else "", re.MULTILINE):
        if word != "help":
            more_names, more_required = command_line(binary, home, (*words, word))
            names, required = names | more_names, required | more_required
    return names, required


def test_commands_flags_and_variables(release, new_binary, tmp_path):
    (old, was_required), (new, is_required) = (command_line(it, tmp_path) for it in [release.binary, new_binary])
    assert {"postern links list --status active", "postern serve --listen POSTERN_LISTEN"} <= old
    assert_kept(old, new)
    assert [command for command, count in was_required.items() if is_required[command] > count] == []


def test_flags_that_help_hides(release, new_binary, tmp_path):
    def flags(binary):
        script = run(binary, "completions", "bash", env={"HOME": tmp_path})
        commands = re.findall(r'^ +(postern\w*)\)\n +opts="(.*)"', script, re.MULTILINE)
        return {f"{command} {word}" for command, words in commands for word in words.split() if word.startswith("-")}

    released = flags(release.binary)
    assert any("share" in it and it.endswith(" --tile-cache-mb") for it in released)
    assert_kept(released, flags(new_binary))


def test_keys_of_the_settings_file(release, new_binary, tmp_path):
    page = (release.folder / "docs/settings.md").read_text()
    example = re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1]
    defaults = re.findall(r"^\| `POSTERN_(\w+)` \| `(.*?)` \|", page, re.MULTILINE)
    assert defaults
    every_default = "".join(
        f"{name.lower()} = {value if value.isdigit() else repr(value)}\n" for name, value in defaults
    )
    for settings in [example, every_default]:
        (tmp_path / "postern.toml").write_text(settings)
        assert "share.link.create" in run(
            new_binary, "--config", tmp_path / "postern.toml", "ops", env={"HOME": tmp_path}
        )


@pytest.mark.parametrize(
    ("file", "pattern"),
    [
        ("sdks/python/src/postern/types.py", r"^(?:class (\w+)|(\w+)(?:: TypeAlias)? = )"),
        ("sdks/python/src/postern/__init__.py", r'"(\w+)"[],]'),
        ("sdks/typescript/src/types.ts", r"^export \w+ (\w+)"),
        ("sdks/typescript/src/index.ts", r"(\w+)(?:,| })"),
        ("crates/client/src/types.rs", r"^pub (?:struct|enum|type) (\w+)"),
        ("crates/client/src/lib.rs", r"(?:::|\{|, )([A-Z]\w+)(?=[,;}])"),
    ],
    ids=["python-types", "python", "typescript-types", "typescript", "rust-types", "rust"],
)
def test_names_in_the_sdks(release, file, pattern):
    def names(root):
        return {it[it.lastindex] for it in re.finditer(pattern, (root / file).read_text(), re.MULTILINE)}

    assert_kept(names(release.folder), names(ROOT))


def test_the_order_of_arguments_to_rust_inputs(release):
    def constructors(root):
        text = (root / "crates/client/src/types.rs").read_text()
        found = re.findall(r"^impl (\w+) \{\s+pub fn new\((.*?)\) -> Self", text, re.MULTILINE | re.DOTALL)
        # Types of one shape are aliases of the first, which a new operation may become.
        aliases = re.findall(r"^pub type (\w+) =\s+(\w+);", text, re.MULTILINE)
        found += [(alias, arguments) for alias, target in aliases for name, arguments in found if name == target]
        return {name + "::new(" + ", ".join(re.findall(r"(\w+): ", arguments)) + ")" for name, arguments in found}

    assert_kept(constructors(release.folder), constructors(ROOT))
