import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { test } from "node:test";

import { Client, ProblemError, TransportError } from "postern";

const OK = [200, {}, '{"id": "1"}'];
const HANG_UP = null;
const BAD_GATEWAY = [502, { "Content-Type": "text/html" }, "<h1>Bad gateway</h1>"];
const limited = (retryAfter) => [429, { "Retry-After": retryAfter }, '{"code": "rate_limited", "detail": "Slow down"}'];

/** Gives the answers in turn, and records the requests. */
async function mock(context, answers) {
  const seen = [];
  const server = createServer(async (request, response) => {
    seen.push({ path: request.url, headers: request.headers, body: await text(request), at: performance.now() });
    const answer = answers.shift();
    if (!answer) return request.socket.destroy();
    const [status, headers, body] = answer;
    response.writeHead(status, { "Content-Type": "application/json", Connection: "close", ...headers }).end(body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  context.after(() => server.close());
  return { baseUrl: `http://127.0.0.1:${server.address().port}`, seen };
}

test("retries honour Retry-After and share one idempotency key", async (context) => {
  const { baseUrl, seen } = await mock(context, [limited(1), HANG_UP, BAD_GATEWAY, OK, OK]);
  const client = new Client({ apiKey: "key", baseUrl: `${baseUrl}/sub/` });
  assert.deepEqual(await client.op("projects.create", { name: "a" }), { id: "1" });
  await client.op("projects.create", { name: "a" });
  const keys = seen.map(({ headers }) => headers["idempotency-key"]);
  assert.deepEqual(keys.map((key) => key === keys[0]), [true, true, true, true, false]);
  assert.ok(seen[1].at - seen[0].at >= 990);
  assert.deepEqual([seen[0].path, seen[0].headers.authorization], ["/sub/v1/op/projects.create", "Bearer key"]);
});

test("a call that may have spent a view is not repeated", async (context) => {
  for (const [apiKey, id] of [[undefined, "share.access"], ["key", "share.access"], ["key", "newer.op"]]) {
    for (const [answer, error] of [[HANG_UP, TransportError], [BAD_GATEWAY, ProblemError]]) {
      const { baseUrl, seen } = await mock(context, [answer, OK]);
      await assert.rejects(new Client({ apiKey, baseUrl }).op(id), error);
      assert.equal(seen.length, 1);
    }
  }
});

test("a refused public call is repeated and carries no key", async (context) => {
  const { baseUrl, seen } = await mock(context, [limited("Thu, 01 Jan 2015 00:00:00 GMT"), OK]);
  await new Client({ apiKey: "key", baseUrl }).op("share.access");
  assert.deepEqual(seen.map(({ headers }) => headers.authorization), [undefined, undefined]);
});

test("retries are bounded in number and wait", async (context) => {
  for (const [retryAfter, tries] of [[0, 3], [3600, 1]]) {
    const { baseUrl, seen } = await mock(context, Array(4).fill(limited(retryAfter)));
    const call = new Client({ apiKey: "key", baseUrl, maxRetries: 2 }).op("auth.whoami");
    await assert.rejects(call, { status: 429, code: "rate_limited", detail: "Slow down", retryAfter });
    assert.equal(seen.length, tries);
  }
});

test("a signal ends the wait for a retry", { timeout: 10_000 }, async (context) => {
  const { baseUrl } = await mock(context, [limited(50), OK]);
  const call = new Client({ baseUrl }).op("share.access", {}, { signal: AbortSignal.timeout(300) });
  await assert.rejects(call, { name: "TimeoutError" });
});

test("a redirect is not followed", async (context) => {
  const { baseUrl } = await mock(context, [[307, { Location: "/elsewhere" }, ""], OK]);
  await assert.rejects(new Client({ baseUrl }).op("share.access"), { status: 307, code: "http_error" });
});

test("unknown ids give JSON or bytes", async (context) => {
  const { baseUrl } = await mock(context, [OK, [200, { "Content-Disposition": "attachment" }, "{}"]]);
  const client = new Client({ baseUrl });
  assert.deepEqual(await client.op("newer.op"), { id: "1" });
  assert.deepEqual(await client.op("newer.op"), new TextEncoder().encode("{}"));
});
