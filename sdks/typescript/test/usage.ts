// Compiled against the installed package: its declarations must accept the right calls and refuse the wrong ones.
import { Client, type ShareLinkCreateOutput } from "postern";

const client = new Client({ apiKey: "key", baseUrl: "http://127.0.0.1:8484" });
const target = { target_type: "item", target_id: "id" } as const;

export const link: ShareLinkCreateOutput = await client.op("share.link.create", { ...target, password: "password" });
export const tile = new Blob([await client.op("share.tile.render", { grant: "grant", z: 0, x: 0, y: 0 })]);
export const total: number | null = (await client.op("share.link.list")).total;
export const newer: unknown = await client.op("newer.op", { any: "field" });

// @ts-expect-error The password is required.
await client.op("share.link.create", target);
// @ts-expect-error The field is `max_views`.
await client.op("share.link.create", { ...target, password: "password", max_view: 1 });
// @ts-expect-error The body is required.
await client.op("share.link.revoke");
