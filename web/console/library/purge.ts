import { type Target, op } from "../api";

export function purge({ target_type, target_id }: Target): Promise<unknown> {
  if (target_type === "item") return op("items.purge", { item_id: target_id });
  if (target_type === "document") return op("documents.purge", { document_id: target_id });
  return op("collections.purge", { collection_id: target_id });
}
