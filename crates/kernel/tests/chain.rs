//! The way of one call, with operations that misbehave on request.

use std::sync::Arc;

use postern_kernel::memory::{Account, MemoryHost};
use postern_kernel::{Call, Caller, Entity, Kernel, Options, Problem, Registry, Request, Response, Result, operation};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

#[derive(Deserialize, JsonSchema, PartialEq)]
#[serde(rename_all = "snake_case")]
enum Fault {
    Panic,
    Refusal,
    NoArtifact,
    UndeclaredArtifact,
    UndeclaredUnit,
    BadOutput,
}

#[derive(Deserialize, JsonSchema)]
struct Publish {
    fault: Option<Fault>,
    #[serde(flatten)]
    _delivery: Delivery,
}

#[derive(Deserialize, JsonSchema)]
struct Delivery {
    #[serde(rename = "to")]
    _to: Option<std::net::Ipv4Addr>,
}

#[derive(Serialize, JsonSchema)]
struct Published {
    #[schemars(range(max = 1))]
    copies: u8,
}

async fn publish(call: &mut Call<MemoryHost>, Publish { fault, .. }: Publish) -> Result<Published> {
    call.transaction().await?.push(json!("a note"));
    call.meter(if fault == Some(Fault::UndeclaredUnit) { "words" } else { "pages" }, 3);
    tokio::task::yield_now().await;
    match fault {
        Some(Fault::Panic) => panic!("a secret in a message"),
        Some(Fault::Refusal) => return Err(Problem::conflict("taken", "Taken")),
        Some(Fault::NoArtifact) => {}
        Some(Fault::UndeclaredArtifact) => call.produce(Entity::new("poem", "1"), Vec::new()),
        _ => call.produce(Entity::new("note", "1"), vec![Entity::new("draft", "1")]),
    }
    Ok(Published { copies: if fault == Some(Fault::BadOutput) { 2 } else { 1 } })
}

operation! {
    host: MemoryHost,
    id: "notes.publish",
    summary: "Publish a note",
    tier: ShareExport,
    scope: "notes:write",
    handler: publish,
    exports: |_| (),
    produces: &["note"],
    meters: &["pages"],
}

#[derive(Deserialize, JsonSchema)]
struct Open {
    ticket: String,
}

async fn open(call: &mut Call<MemoryHost>, _: Open) -> Result<bool> {
    call.meter("views", 1);
    Ok(true)
}

operation! {
    host: MemoryHost,
    id: "notes.open",
    summary: "Open a note",
    tier: Read,
    scope: "notes:read",
    handler: open,
    public: |input| input.ticket.clone(),
    meters: &["views"],
}

fn kernel() -> Arc<Kernel<MemoryHost>> {
    let host = MemoryHost::default().with_account("writer", "press", &["notes:*"]).with_account("reader", "club", &[]);
    Kernel::new(Arc::new(host), Registry::collect().unwrap(), Options { check_outputs: true, ..Options::default() })
}

fn request(credential: &str, input: Value) -> Request<MemoryHost> {
    Request::new("notes.publish", input).by(Caller::Credential(credential.into()))
}

fn problem(response: Response) -> Value {
    response.result.err().expect("the call fails").document(&response.request_id)
}

#[tokio::test]
async fn a_success_commits_its_rows_provenance_audit_and_usage() {
    let kernel = kernel();
    assert_eq!(kernel.call(request("writer", json!({}))).await.json().unwrap(), json!({"copies": 1}));
    let records = kernel.host().records();
    assert_eq!(records.rows, ["a note"]);
    assert_eq!(records.artifacts[0].derived_from, [Entity::new("draft", "1")]);
    assert_eq!(records.audit, [("notes.publish", 200)]);
    assert_eq!(records.usage, [(("press".into(), "pages"), 3)].into());
}

#[tokio::test]
async fn a_panic_is_one_500_with_a_request_id_and_the_kernel_goes_on() {
    let kernel = kernel();
    let (panicked, beside) = tokio::join!(
        kernel.call(request("writer", json!({"fault": "panic"}))),
        kernel.call(request("writer", json!({})))
    );
    let (request_id, document) = (panicked.request_id.clone(), problem(panicked));
    assert_eq!((&document["status"], &document["request_id"]), (&json!(500), &json!(request_id)));
    assert!(!document.to_string().contains("secret"));
    assert!(beside.result.is_ok() && kernel.call(request("writer", json!({}))).await.result.is_ok());
    assert_eq!(kernel.host().records().rows.len(), 2);
}

#[tokio::test]
async fn a_handler_that_fails_or_strays_from_its_declaration_leaves_only_an_audit_record() {
    for fault in ["refusal", "panic", "no_artifact", "undeclared_artifact", "undeclared_unit", "bad_output"] {
        let (kernel, status) = (kernel(), if fault == "refusal" { 409 } else { 500 });
        assert_eq!(problem(kernel.call(request("writer", json!({"fault": fault}))).await)["status"], status);
        let records = kernel.host().records();
        assert!(records.rows.is_empty() && records.artifacts.is_empty() && records.usage.is_empty(), "{fault}");
        assert_eq!(records.audit, [("notes.publish", status)]);
    }
}

#[tokio::test]
async fn the_credential_is_checked_before_the_scope_and_the_scope_before_the_input() {
    for (credential, status) in [("nobody", 401), ("reader", 403), ("writer", 422)] {
        assert_eq!(problem(kernel().call(request(credential, json!({"mistyped": 1}))).await)["status"], status);
    }
}

#[tokio::test]
async fn a_fault_in_a_flattened_field_is_named() {
    let document = problem(kernel().call(request("writer", json!({"fault": "refusal", "to": "nowhere"}))).await);
    assert_eq!(document["detail"][0]["loc"], json!(["body", "to"]));
}

#[tokio::test]
async fn a_call_in_process_takes_the_same_chain() {
    let kernel = kernel();
    let service = |scope: &str| Account { id: "job".into(), organization_id: "lab".into(), scopes: vec![scope.into()] };
    let refusal = async |scope, input| kernel.op(service(scope), "notes.publish", input).await.unwrap_err().code();
    assert_eq!(refusal("notes:read", json!({})).await, "missing_scope");
    assert_eq!(refusal("notes:write", json!({"mistyped": 1})).await, "validation_error");
    kernel.op(service("notes:write"), "notes.publish", json!({})).await.unwrap();
    let records = kernel.host().records();
    assert_eq!(records.audit, [403, 422, 200].map(|status| ("notes.publish", status)));
    assert_eq!(records.usage, [(("lab".into(), "pages"), 3)].into());
}

#[tokio::test]
async fn a_panic_frees_its_idempotency_key_and_a_replay_is_not_billed() {
    let kernel = kernel();
    let keyed = |input| {
        let mut request = request("writer", input);
        request.idempotency_key = Some("once".into());
        kernel.call(request)
    };
    assert_eq!(problem(keyed(json!({"fault": "panic"})).await)["status"], 500);
    let (first, second) = tokio::join!(keyed(json!({})), keyed(json!({})));
    assert!(first.result.is_ok() && second.result.is_ok() && first.replayed != second.replayed);
    assert_eq!(kernel.host().records().usage, [(("press".into(), "pages"), 3)].into());
}

#[tokio::test]
async fn a_public_call_is_redeemed_and_billed_to_whoever_the_claim_names() {
    let kernel = kernel();
    let open = |ticket| Request::new("notes.open", json!({"ticket": ticket})).by(Caller::Credential("writer".into()));
    assert_eq!(problem(kernel.call(open("made-up")).await)["status"], 401);
    assert_eq!(kernel.call(open("reader")).await.json().unwrap(), true);
    let records = kernel.host().records();
    assert_eq!(records.usage, [(("club".into(), "views"), 1)].into());
    assert_eq!(records.audit, [("notes.open", 401)]);
}
