//! What stops a program from starting.

use futures_util::future::BoxFuture;
use postern_kernel::memory::MemoryHost;
use postern_kernel::{Call, Declaration, Raw, Registry, Result, Tier};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Deserialize, JsonSchema)]
struct Input {}

type Draft = Declaration<MemoryHost, Input>;

fn json(id: &'static str, tier: Tier, scope: &'static str) -> Draft {
    Declaration::new(id, "Do it", tier, scope, |_, _| Box::pin(async { Ok(true) }))
}

fn usual(tier: Tier) -> Draft {
    json("notes.make", tier, "notes:write")
}

fn raw(tier: Tier) -> Draft {
    fn bytes(_: &mut Call<MemoryHost>, _: Input) -> BoxFuture<'_, Result<Raw>> {
        Box::pin(async { Ok(Raw::new("text/plain", "bytes")) })
    }
    Declaration::new("notes.make", "Do it", tier, "notes:write", bytes)
}

fn refusal(drafts: impl IntoIterator<Item = Draft>) -> Option<String> {
    Registry::new(drafts.into_iter().map(Draft::finish)).err().map(|error| error.to_string())
}

#[test]
fn a_duplicate_id_stops_start_up() {
    assert_eq!(refusal([usual(Tier::Read), json("notes.other", Tier::Read, "notes:read")]), None);
    let twice = refusal([usual(Tier::Read), usual(Tier::Compute)]);
    assert_eq!(twice.unwrap(), r#"operation "notes.make" is declared twice"#);
}

#[test]
fn an_inconsistent_declaration_stops_start_up() {
    for (draft, fault) in [
        (json("Notes", Tier::Read, "notes:read"), "needs an id"),
        (json("notes.make", Tier::Read, "notes:*"), "needs a scope"),
        (usual(Tier::ShareExport), "does not say what it exports"),
        (usual(Tier::Compute).exports(|_| ()), "is not a share_export"),
        (usual(Tier::Read).produces(&["note"]), "is a read but produces"),
        (usual(Tier::ExternalSpend), "meters nothing"),
        (usual(Tier::Destructive).public(|_| String::new()), "may not be public"),
        (usual(Tier::Read).media_types(&["text/plain"]), "answers with JSON"),
        (raw(Tier::Read), "names no media type"),
        (raw(Tier::Compute).media_types(&["text/plain"]), "could not be replayed"),
    ] {
        let refusal = refusal([draft]).unwrap_or_else(|| panic!("accepted, though it {fault}"));
        assert!(refusal.contains(fault), "{refusal}");
    }
}
