// The package in Chromium, on a page of another origin than the server's.
import assert from "node:assert/strict";
import { once } from "node:events";
import { appendFileSync, existsSync } from "node:fs";
import { readFile, utimes } from "node:fs/promises";
import { createServer } from "node:http";
import { basename, delimiter, join } from "node:path";
import { after, test } from "node:test";

import { chromium } from "playwright-core";

import { cutAfter, cutAnswer, forward, refuse, stall } from "./proxy.js";
import { apiKey, assertStored, assetOf, CHUNK, content, owner, projectId, rig } from "./rig.js";

const names = ["chromium", "chromium-browser", "google-chrome"];
const candidates = process.env.PATH.split(delimiter).flatMap((folder) => names.map((name) => join(folder, name)));
const executablePath = process.env.CHROMIUM_BIN ?? candidates.find(existsSync) ?? assert.fail("Install Chromium");
const args = ["--disable-gpu", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
const browser = await chromium.launch({ executablePath, args });

const site = createServer(async ({ url }, response) => {
  if (!url.endsWith(".js")) return response.setHeader("Content-Type", "text/html").end('<input type="file">');
  const script = await readFile(new URL(basename(url), import.meta.resolve("postern")));
  response.setHeader("Content-Type", "text/javascript").end(script);
});
await once(site.listen(0, "127.0.0.1"), "listening");
after(() => browser.close().then(() => site.close()));

/** Picks the file on a page that has a `client`. */
async function visit({ proxy, path }, options) {
  const page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${site.address().port}/`);
  await page.setInputFiles("input", path);
  const connect = async (options) => void (globalThis.client = new (await import("/index.js")).Client(options));
  await page.evaluate(connect, { apiKey, baseUrl: proxy.url, ...options });
  return page;
}

const upload = (page) =>
  page.locator("input").evaluate(async ({ files: [file] }, projectId) => {
    const sent = [];
    const options = { onProgress: (bytes) => sent.push(bytes) };
    return { item: await globalThis.client.upload(projectId, file, file.name, options), sent };
  }, projectId);

test("a file gets through a limit, a stall and a cut, with its date", async (context) => {
  const it = await rig(context);
  await utimes(it.path, 0, 1e9);
  // The 413 has no CORS headers, as a proxy's has none.
  it.proxy.script("PATCH", refuse(413), stall, cutAfter(CHUNK / 2));
  const { item, sent } = await upload(await visit(it, { timeout: 1 }));
  await assertStored(item);
  assert.ok(it.proxy.patches("offset").includes(CHUNK / 2));
  assert.deepEqual([sent.at(-1), Date.parse((await assetOf(item)).modified_at)], [content.length, 1e12]);
});

test("a file that changes is an error", async (context) => {
  const it = await rig(context);
  await utimes(it.path, 0, 1e9);
  it.proxy.script("uploads.signed_url", (...exchange) => {
    appendFileSync(it.path, "more");
    return forward(...exchange);
  });
  await assert.rejects(upload(await visit(it)), /FileChangedError/);
});

test("a download is streamed, and a short one is an error", async (context) => {
  const [it, item] = [await rig(context), await owner.upload(projectId, new Blob([content]), "survey.bin")];
  const [page, body] = [await visit(it), { item_id: item.id, asset_id: (await assetOf(item)).id }];
  const count = async (body) => {
    let size = 0;
    for await (const piece of await globalThis.client.stream("items.asset.download", body)) size += piece.length;
    return size;
  };
  assert.equal(await page.evaluate(count, body), content.length);
  it.proxy.script("items.asset.download", cutAnswer());
  await assert.rejects(page.evaluate(count, body), /TransportError: The download broke off/);
});
