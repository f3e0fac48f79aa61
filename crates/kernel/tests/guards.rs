//! A guard is checked before a replay, and cleared only for a call that does its work.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};

use postern_kernel::memory::MemoryHost;
use postern_kernel::{Call, Caller, Guard, JsonText, Kernel, Options, Problem, Registry, Request, Result, operation};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};

static ALLOWED: AtomicBool = AtomicBool::new(true);
static CLEARED: AtomicU32 = AtomicU32::new(0);

struct OnShelf(String);
struct Shelf(String);

impl Guard<MemoryHost> for OnShelf {
    type Permit = String;
    type Proof = Shelf;

    async fn authorize(self, _: &mut Call<MemoryHost>) -> Result<String> {
        if ALLOWED.load(SeqCst) { Ok(self.0) } else { Err(Problem::forbidden("missing_role", "Not any more")) }
    }

    async fn clear(name: String, _: &mut Call<MemoryHost>) -> Result<Shelf> {
        CLEARED.fetch_add(1, SeqCst);
        Ok(Shelf(name))
    }
}

#[derive(Deserialize, JsonSchema)]
struct Input {
    shelf: String,
    note: JsonText,
}

async fn put(_: &mut Call<MemoryHost>, shelf: Shelf, input: Input) -> Result<(String, JsonText)> {
    Ok((shelf.0, input.note))
}

operation! {
    host: MemoryHost,
    id: "notes.put",
    summary: "Put a note on a shelf",
    tier: Compute,
    scope: "notes:write",
    access: |input| OnShelf(input.shelf.clone()),
    handler: put,
}

#[tokio::test]
async fn a_replay_is_authorized_and_audited_but_not_cleared_again() {
    let host = Arc::new(MemoryHost::default().with_account("key", "acme", &["notes:write"]));
    let kernel = Kernel::new(Arc::clone(&host), Registry::collect().unwrap(), Options::default());
    let put = async |note: Value| {
        let mut request =
            Request::new("notes.put", json!({"shelf": "top", "note": note})).by(Caller::Credential("key".into()));
        request.idempotency_key = Some("once".into());
        kernel.call(request).await.json().map_err(|problem| problem.status())
    };
    let note = json!({"": [1, {"a": null}], "b": "text"});
    for _ in 0..2 {
        assert_eq!(put(note.clone()).await, Ok(json!(["top", note])));
    }
    assert_eq!(put(json!(["another"])).await, Err(409));
    ALLOWED.store(false, SeqCst);
    assert_eq!(put(note).await, Err(403));
    assert_eq!(CLEARED.load(SeqCst), 1);
    assert_eq!(host.records().audit.iter().map(|(_, status)| *status).collect::<Vec<_>>(), [200, 200, 409, 403]);
}
