//! A service of your own on the kernel: one operation that spends money elsewhere, and meters what it spends.
//!
//! ```text
//! cargo run --example metered -- 127.0.0.1:8585
//! curl -H 'X-API-Key: demo-key' -d '{"to": "+15550100", "text": "Hello"}' http://127.0.0.1:8585/v1/op/sms.send
//! curl -H 'X-API-Key: demo-key' -X POST http://127.0.0.1:8585/v1/op/usage.show
//! ```

use std::collections::BTreeMap;
use std::error::Error;
use std::sync::Arc;

use postern_http::{Api, Limits};
use postern_kernel::memory::MemoryHost;
use postern_kernel::{Call, Kernel, Options, Registry, Result, operation};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

const SEGMENT_CHARACTERS: usize = 160;

operation! {
    host: MemoryHost,
    id: "sms.send",
    summary: "Send a text message through a carrier that charges by the segment",
    tier: ExternalSpend,
    scope: "sms:write",
    handler: send,
    meters: &["sms_segments"],
}

#[derive(Deserialize, JsonSchema)]
struct Message {
    #[schemars(regex(pattern = r"^\+[0-9]{7,15}$"))]
    to: String,
    #[schemars(length(min = 1, max = 1600))]
    text: String,
}

#[derive(Serialize, JsonSchema)]
struct Receipt {
    segments: u64,
}

/// The kernel has checked the credential, the scope, the input and the budget by now, and has answered any repeat of an
/// `Idempotency-Key` itself. It bills the units only if this returns `Ok`.
async fn send(call: &mut Call<MemoryHost>, message: Message) -> Result<Receipt> {
    let segments = message.text.chars().count().div_ceil(SEGMENT_CHARACTERS) as u64;
    // Standard output stands in for the carrier.
    println!("To {}: {:?}", message.to, message.text);
    call.meter("sms_segments", segments);
    Ok(Receipt { segments })
}

operation! {
    host: MemoryHost,
    id: "usage.show",
    summary: "Show what the caller's organization has been billed",
    tier: Read,
    scope: "usage:read",
    handler: show_usage,
}

#[derive(Deserialize, JsonSchema)]
struct NoInput {}

async fn show_usage(call: &mut Call<MemoryHost>, _: NoInput) -> Result<BTreeMap<&'static str, u64>> {
    let (host, own) = (call.host(), &call.principal()?.organization_id);
    let records = host.records();
    let billed = records.usage.iter().filter(|((organization, _), _)| organization == own);
    Ok(billed.map(|((_, unit), quantity)| (*unit, *quantity)).collect())
}

async fn serve(listener: TcpListener) -> Result<(), Box<dyn Error>> {
    let host = MemoryHost::default().with_account("demo-key", "demo", &["sms:write", "usage:read"]);
    let host = host.with_budget("demo", "sms_segments", 4);
    let kernel = Kernel::new(Arc::new(host), Registry::collect()?, Options::default());
    let base_url = format!("http://{}", listener.local_addr()?);
    println!("Serving {base_url}/openapi.json");
    let api = Api::new(kernel, "Metered", "1.0.0", &base_url);
    postern_http::serve(listener, api, Limits::default(), CancellationToken::new()).await;
    Ok(())
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    serve(TcpListener::bind(std::env::args().nth(1).as_deref().unwrap_or("127.0.0.1:8585")).await?).await
}

#[tokio::test]
async fn only_the_segments_that_were_sent_are_billed_until_the_budget_is_used_up() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let base_url = format!("http://{}/v1/op", listener.local_addr().unwrap());
    tokio::spawn(async { serve(listener).await.unwrap() });
    let call = async |id: &str, input: serde_json::Value| {
        let mut curl = tokio::process::Command::new("curl");
        curl.args(["-q", "--noproxy", "*", "-H", "X-API-Key: demo-key", "-d", &input.to_string()]);
        String::from_utf8(curl.arg(format!("{base_url}/{id}")).output().await.unwrap().stdout).unwrap()
    };
    let message = |to| serde_json::json!({"to": to, "text": "x".repeat(161)});
    assert_eq!(call("sms.send", message("+15550100")).await, r#"{"segments":2}"#);
    assert!(call("sms.send", message("nobody")).await.contains("validation_error"));
    assert_eq!(call("usage.show", serde_json::json!({})).await, r#"{"sms_segments":2}"#);
    assert_eq!(call("sms.send", message("+15550100")).await, r#"{"segments":2}"#);
    assert!(call("sms.send", message("+15550100")).await.contains("budget_exhausted"));
}
