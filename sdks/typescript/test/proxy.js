// A proxy on loopback that misbehaves on request. A fault is a function of the request and its response.
import { once } from "node:events";
import { createServer, request as send } from "node:http";
import { buffer } from "node:stream/consumers";

/** `rule` gets each request, and returns a fault or nothing. Requests go to `seen`. */
export async function startProxy(context, upstream) {
  const proxy = {
    seen: [],
    rule: () => undefined,
    /** The next requests of this name meet these faults in turn. */
    script: (name, ...faults) => (proxy.rule = (request) => (request.name === name ? faults.shift() : undefined)),
    patches: (field) => proxy.seen.filter(({ name }) => name === "PATCH").map((request) => request[field]),
  };
  const server = createServer(async (request, response) => {
    // An operation's id, or else the method.
    request.name = request.method === "POST" ? request.url.replace("/v1/op/", "") : request.method;
    request.length = Number(request.headers["content-length"] ?? 0);
    request.offset = Number(request.headers["upload-offset"]);
    request.upstream = upstream + request.url;
    proxy.seen.push(request);
    await (proxy.rule(request) ?? forward)(request, response).catch(() => response.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  context.after(() => server.close().closeAllConnections());
  return Object.assign(proxy, { url: `http://127.0.0.1:${server.address().port}` });
}

async function ask({ upstream, method, headers, length }, body) {
  const request = send(upstream, { method, headers, agent: false }).on("error", () => undefined);
  if (body.length === length) request.end(body);
  // The server has dealt with the break once it answers or hangs up.
  else request.write(body, () => request.socket.end());
  const [response] = await once(request, "response");
  return { status: response.statusCode, headers: response.headers, body: await buffer(response) };
}

export async function forward(request, response) {
  const { status, headers, body } = await ask(request, await buffer(request));
  response.writeHead(status, headers).end(body);
}

export const hangUp = async (_, response) => response.destroy();

export const stall = async () => undefined;

export const cutAfter = (count) => async (request, response) => {
  await ask(request, (await buffer(request)).subarray(0, count));
  response.destroy();
};

export const loseAnswer = cutAfter(Infinity);

export const refuse = (status) => async (request, response) => {
  await buffer(request);
  response.writeHead(status).end();
};

/** Sends half of the body, under its length or else these headers. Then it hangs up, unless it is to stall. */
export const cutAnswer = ({ headers, stalls } = {}) => async (request, response) => {
  const answer = await ask(request, await buffer(request));
  response.writeHead(answer.status, headers ?? answer.headers);
  response.write(answer.body.subarray(0, answer.body.length / 2), () => stalls || response.socket?.end());
};
