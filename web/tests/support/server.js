// A real server on a store of its own, and the sharer's side of its API.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer, request as forward } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

export const PASSWORD = "correct horse & bättery";

const QUICK = { POSTERN_RATE_LIMITS: "off", POSTERN_BCRYPT_COST: "4" };

/** Another host, such as a proxy or a base map. */
export async function startHost(handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  const stop = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, stop };
}

/** Publishes the server that `target` gives under a path. */
export function startProxy(path, target) {
  return startHost((request, response) => {
    const { url, method, headers } = request;
    if (!url.startsWith(`${path}/`)) return response.writeHead(404).end();
    const relay = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    const onward = forward(target() + url.slice(path.length), { method, headers }, relay);
    request.pipe(onward.on("error", () => response.destroy()));
  });
}

export async function startPostern(settings = {}) {
  const binary = process.env.POSTERN_BIN;
  assert.ok(binary, "Set POSTERN_BIN to the postern binary to test");
  const home = mkdtempSync(join(tmpdir(), "postern-page-"));
  const env = { HOME: home, POSTERN_DATA_DIR: join(home, "store"), ...QUICK, ...settings };
  const admin = JSON.parse(execFileSync(binary, ["init", "--json"], { env }));
  const { url, stop: freePort } = await startHost();
  await freePort();
  const child = spawn(binary, ["serve", "--listen", new URL(url).host], { env, stdio: ["ignore", "ignore", "pipe"] });
  const exited = once(child, "exit");
  let log = "";
  child.stderr.on("data", (text) => (log += text));
  const stop = async () => {
    child.kill("SIGKILL");
    await exited;
    rmSync(home, { recursive: true, force: true });
  };
  const deadline = Date.now() + 60_000;
  while (!(await fetch(`${url}/readyz`).catch(() => null))?.ok) {
    if (child.exitCode !== null || Date.now() > deadline) {
      await stop();
      assert.fail(`The server did not start: ${log}`);
    }
    await sleep(50);
  }
  const run = (...args) => execFileSync(binary, args, { env, encoding: "utf8" });
  return { url, stop, run, ...sharer(url, admin) };
}

function sharer(url, { token, project_id }) {
  const terms = { password: PASSWORD, expires_in_days: 7 };

  async function op(id, input, credential = token) {
    const headers = { authorization: `Bearer ${credential}`, "content-type": "application/json" };
    const response = await fetch(`${url}/v1/op/${id}`, { method: "POST", headers, body: JSON.stringify(input) });
    const output = await response.json();
    assert.equal(response.status, 200, `${id}: ${JSON.stringify(output)}`);
    return output;
  }

  async function upload(files, target_collection_id) {
    const { id: upload_id } = await op("uploads.initiate", { project_id, target_collection_id });
    for (const [file_name, body] of Object.entries(files)) {
      const { upload_url } = await op("uploads.signed_url", { upload_id, file_name });
      assert.ok((await fetch(upload_url, { method: "PUT", body })).ok);
    }
    return (await op("uploads.complete", { upload_id })).items;
  }

  return {
    op,
    projectId: project_id,
    record: (link) => op("share.link.get", { link_id: link.id }),
    revoke: (link) => op("share.link.revoke", { link_id: link.id }),
    async shareFile(name, content, fields) {
      const [{ id }] = await upload({ [name]: content });
      return op("share.link.create", { target_type: "item", target_id: id, ...terms, ...fields });
    },
    async shareFolder(name, files, fields) {
      const { id } = await op("collections.create", { project_id, name });
      await upload(files, id);
      return op("share.link.create", { target_type: "collection", target_id: id, ...terms, ...fields });
    },
    shareDocument: (kind, body, fields) =>
      op("share.content.create", { project_id, content: { kind, body }, ...terms, ...fields }),
  };
}
