// Compiled against the installed package: its declarations must accept the right calls and refuse the wrong ones.
import { Client, type ShareLinkCreateOutput } from "postern";
import { download, openFile } from "postern/node";

const client = new Client({ apiKey: "key", baseUrl: "http://127.0.0.1:8484" });
const target = { target_type: "item", target_id: "id" } as const;

export const link: ShareLinkCreateOutput = await client.op("share.link.create", { ...target, password: "password" });
export const tile = new Blob([await client.op("share.tile.render", { grant: "grant", z: 0, x: 0, y: 0 })]);
export const total: number | null = (await client.op("share.link.list")).total;
export const newer: unknown = await client.op("newer.op", { any: "field" });

await client.upload("project", new Blob([]), "a.tif", { collectionId: "id" });
await client.upload("project", await openFile("a.tif"), "a.tif", { uploadId: "id", onProgress: (sent: number) => sent });
export const streamed = new Response(await client.stream("share.download", { grant: "grant" }));
export const size: number = await download(client, "share.download", { grant: "grant" }, "a.tif");

// @ts-expect-error The password is required.
await client.op("share.link.create", target);
// @ts-expect-error The field is `max_views`.
await client.op("share.link.create", { ...target, password: "password", max_view: 1 });
// @ts-expect-error The body is required.
await client.op("share.link.revoke");
// @ts-expect-error The asset's id is required.
await client.stream("items.asset.download", { item_id: "id" });
