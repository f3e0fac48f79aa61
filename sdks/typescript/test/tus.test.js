// tus-js-client, given only an upload URL.
import assert from "node:assert/strict";
import { test } from "node:test";

import { Upload } from "tus-js-client";

import { cutAfter, forward, hangUp } from "./proxy.js";
import { assertStored, CHUNK, content, owner, projectId, rig, serverUrl } from "./rig.js";

async function begin(context) {
  const { proxy } = await rig(context);
  const upload = { upload_id: (await owner.op("uploads.initiate", { project_id: projectId })).id };
  const signed = await owner.op("uploads.signed_url", { ...upload, file_name: "survey.bin", size: content.length });
  const uploadUrl = signed.upload_url.replace(serverUrl, proxy.url);
  const send = (options) =>
    new Promise((onSuccess, onError) => new Upload(content, { uploadUrl, onSuccess, onError, ...options }).start());
  return { proxy, send, complete: async () => (await owner.op("uploads.complete", upload)).items[0] };
}

test("tus-js-client goes on after a cut", async (context) => {
  const { proxy, send, complete } = await begin(context);
  proxy.script("PATCH", cutAfter(CHUNK));
  await send({ retryDelays: [0] });
  assert.deepEqual(proxy.patches("offset"), [0, CHUNK]);
  await assertStored(await complete());
});

test("tus-js-client resumes what another began", async (context) => {
  const { proxy, send, complete } = await begin(context);
  proxy.script("PATCH", forward, hangUp);
  await assert.rejects(send({ chunkSize: CHUNK, retryDelays: null }));
  await assert.rejects(complete(), { status: 409 });
  await send({ chunkSize: CHUNK });
  assert.deepEqual(proxy.patches("offset"), [0, CHUNK, CHUNK, 2 * CHUNK]);
  await assertStored(await complete());
});
