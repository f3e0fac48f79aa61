//! The whole of Postern, with an operation that writes a packing list for an item and bills each line.

use postern::extension::catalog::Draft;
use postern::extension::prelude::*;

operation! {
    host: Postern,
    id: "packing_lists.create",
    summary: "Write a document that lists an item's files",
    tier: ExternalSpend,
    scope: "documents:write",
    access: |input| Editor::of(&input.item_id),
    handler: handle,
    produces: &["document"],
    meters: &["packing_lines"],
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    item_id: Id,
}

async fn handle(call: &mut Call, item: Authorized<Item, Editor>, _: Input) -> Result<Document> {
    let mut lines = vec![format!("# {}\n", item.name)];
    lines.extend(item.assets().await?.iter().map(|file| format!("- {}: {} bytes", file.name, file.size)));
    call.meter("packing_lines", lines.len() as u64);
    let body = JsonText::of(&lines.join("\n")).map_err(Problem::internal)?;
    let draft = Draft::new(DocumentKind::Text, "Packing list".into(), body, "")?;
    item.add_document(call, draft, vec![item.id.clone()]).await
}

fn main() -> std::process::ExitCode {
    postern::cli::main()
}
