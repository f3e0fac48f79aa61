// Uploads to the real server, through a proxy that misbehaves.
import assert from "node:assert/strict";
import { appendFileSync, openAsBlob } from "node:fs";
import { truncate, utimes, writeFile } from "node:fs/promises";
import { test } from "node:test";
import { inspect } from "node:util";

import { Client, FileChangedError, TransportError } from "postern";
import { openFile } from "postern/node";

import { cutAfter, forward, hangUp, loseAnswer, refuse, stall } from "./proxy.js";
import { apiKey, assertStored, assetOf, CHUNK, content, owner, projectId, rig, serverUrl, setting } from "./rig.js";

const upload = async ({ client, path }, options) => client.upload(projectId, await openFile(path), "a.bin", options);
const failure = (promise) => promise.then(() => assert.fail("it succeeded"), (error) => error);

test("chunks go to the base URL without the key", async (context) => {
  const [it, sent, processed] = [await rig(context), [], []];
  const callbacks = { onProgress: (bytes) => sent.push(bytes), onProcessing: (done) => processed.push(done) };
  await assertStored(await upload(it, { chunkSize: CHUNK, ...callbacks }));
  assert.deepEqual(it.proxy.patches("offset"), [0, CHUNK, 2 * CHUNK]);
  assert.ok(it.proxy.patches("headers").every((headers) => !headers.authorization));
  assert.deepEqual(sent, sent.toSorted((a, b) => a - b));
  assert.deepEqual([sent[0], sent.at(-1), processed.at(-1)], [0, content.length, 1]);
});

test("the date is kept", async (context) => {
  const it = await rig(context);
  await utimes(it.path, 0, 1e9);
  const items = [
    await upload(it),
    await owner.upload(projectId, new File(["a"], "a", { lastModified: 1e12 }), "a"),
    await owner.upload(projectId, new Blob(["a"]), "a", { modifiedAt: new Date(1e12) }),
  ];
  for (const item of items) assert.equal(Date.parse((await assetOf(item)).modified_at), 1e12);
});

test("an empty blob, text and bytes are taken", async () => {
  await assertStored(await owner.upload(projectId, new Blob([]), "a"), Buffer.of());
  await assertStored(await owner.upload(projectId, "text", "a"), Buffer.from("text"));
  await assertStored(await owner.upload(projectId, content, "a"));
});

test("openFile reaches past 4 GiB", async (context) => {
  const { path } = await rig(context);
  await truncate(path, 5e9);
  appendFileSync(path, "end");
  const file = await openFile(path);
  assert.equal(new TextDecoder().decode(await file.read(file.size - 3, 5e9 + 3)), "end");
});

for (const [name, fault, offsets] of [
  ["a cut goes on from what arrived", cutAfter(CHUNK), [0, CHUNK]],
  ["a chunk whose answer is lost is not sent again", loseAnswer, [0]],
  ["a 409 is followed by asking the offset", refuse(409), [0, 0]],
]) {
  test(name, async (context) => {
    const it = await rig(context);
    it.proxy.script("PATCH", fault);
    await assertStored(await upload(it));
    assert.deepEqual(it.proxy.patches("offset"), offsets);
  });
}

test("chunks are halved to fit a proxy that answers 413 or hangs up", async (context) => {
  for (const refusal of [refuse(413), hangUp]) {
    const it = await rig(context);
    it.proxy.rule = ({ length }) => (length > CHUNK ? refusal : undefined);
    await assertStored(await upload(it));
    assert.deepEqual(it.proxy.patches("length"), [3_000_000, 1_500_000, ...Array(4).fill(750_000)]);
  }
});

test("chunks grow again after a chance break", async (context) => {
  const it = await rig(context);
  it.proxy.script("PATCH", hangUp);
  await upload(it, { chunkSize: 200_000 });
  assert.deepEqual(it.proxy.patches("length").slice(0, 10), [200_000, ...Array(8).fill(100_000), 200_000]);
});

test("a proxy that takes nothing is named", async (context) => {
  const it = await rig(context);
  it.proxy.rule = ({ name }) => (name === "PATCH" ? refuse(413) : undefined);
  await assert.rejects(upload(it), { status: 413, message: /^A proxy/ });
  assert.equal(it.proxy.seen.at(-1).name, "uploads.fail");
});

test("an outage is waited out beyond maxRetries", async (context) => {
  const it = await rig(context, { maxRetries: 1 });
  it.proxy.rule = () => ({ 3: hangUp, 4: refuse(502), 5: hangUp })[it.proxy.seen.length];
  await assertStored(await upload(it));
  assert.deepEqual(it.proxy.seen.slice(2, 7).map(({ name }) => name), ["PATCH", "HEAD", "HEAD", "HEAD", "PATCH"]);
});

test("patience is counted from the last progress", async (context) => {
  const it = await rig(context);
  it.proxy.script("PATCH", ...Array(4).fill(cutAfter(500_000)));
  // Any one wait uses all of it.
  await assertStored(await upload(it, { retryFor: 0.01 }));
});

test("a stalled connection is noticed", async (context) => {
  const it = await rig(context, { timeout: 0.5 });
  it.proxy.script("PATCH", stall);
  await assertStored(await upload(it));
});

test("another client sends only what is missing", async (context) => {
  const it = await rig(context);
  it.proxy.script("PATCH", forward, hangUp);
  const error = await failure(upload(it, { chunkSize: CHUNK, retryFor: 0 }));
  assert.ok(error instanceof TransportError);
  assert.ok(!inspect(error, { depth: null }).includes(it.proxy.patches("url")[0].split("/").at(-1)));
  const client = new Client({ apiKey, baseUrl: it.proxy.url });
  await assertStored(await upload({ ...it, client }, { uploadId: error.uploadId }));
  assert.deepEqual(it.proxy.patches("offset"), [0, CHUNK, CHUNK]);
});

test("resuming a file that has changed sends it anew", async (context) => {
  for (const arrived of [CHUNK, content.length]) {
    const [it, changed] = [await rig(context), Buffer.from(content).reverse()];
    it.proxy.script("PATCH", cutAfter(arrived));
    const { uploadId } = await failure(upload(it, { retryFor: 0 }));
    await writeFile(it.path, changed);
    await utimes(it.path, 0, 1e9);
    await assertStored(await upload(it, { uploadId }), changed);
  }
});

test("resuming after all was sent gives the item", async (context) => {
  const it = await rig(context);
  it.proxy.script("uploads.complete", loseAnswer);
  const { uploadId } = await failure(upload(it, { retryFor: 0 }));
  await assertStored(await upload(it, { uploadId }));
  assert.deepEqual(it.proxy.patches("offset"), [0]);
});

test("a file that changes fails and leaves nothing", async (context) => {
  for (const open of [openFile, openAsBlob]) {
    const { client, proxy, path } = await rig(context);
    const onProgress = (sent) => sent > CHUNK && appendFileSync(path, "more");
    await assert.rejects(client.upload(projectId, await open(path), "a.bin", { onProgress }), FileChangedError);
    assert.equal(proxy.seen.at(-1).name, "uploads.fail");
  }
});

test("a signal ends an upload, which is kept only if the caller has its id", async (context) => {
  for (const uploadId of [undefined, (await owner.op("uploads.initiate", { project_id: projectId })).id]) {
    const [it, controller] = [await rig(context), new AbortController()];
    const onProgress = (sent) => sent > CHUNK && controller.abort();
    await assert.rejects(upload(it, { uploadId, onProgress, signal: controller.signal }), { name: "AbortError" });
    assert.equal(it.proxy.seen.some(({ name }) => name === "uploads.fail"), !uploadId);
  }
});

test("a key that may only write follows the processing", async () => {
  const { id, key } = await owner.op("api_keys.create", { name: "uploader", permissions: ["uploads:write"] });
  await owner.op("projects.add_member", { project_id: projectId, user_id: id });
  const client = new Client({ apiKey: key, baseUrl: serverUrl });
  assert.ok((await client.upload(projectId, await openFile(setting("SDK_TEST_RASTER")), "scene.tif")).bbox);
});
