//! A walk over every public operation that opens a link. One that is added without an entry in [`inputs`] fails the
//! walk in `registry`.

use postern_kernel::{Caller as Presented, RawBody, Reply as Answer, Request};

use crate::harness::*;

const ANSWER_OVER_BUDGET: [&str; 4] = ["share.access", "share.browse", "share.layers", "share.link.validate"];
const COUNT_AS_TILES: [&str; 4] = ["share.features", "share.measure", "share.point", "share.preview"];

/// The length of the answer, or the status of the refusal. In process, since some operations are unlisted.
async fn answer(service: &Service, id: &str, input: &Value, as_bytes: bool) -> Result<u64, u16> {
    let mut request = Request::new(id, input.clone()).by(Presented::Anonymous);
    request.accepts_encoded = as_bytes;
    match service.server.instance.engine.kernel().call(request).await.result.map_err(|problem| problem.status())? {
        Answer::Json(value) => Ok(value.to_string().len() as u64),
        Answer::Raw(raw) => match raw.body {
            RawBody::Bytes(bytes) => Ok(bytes.len() as u64),
            RawBody::Stream { length, chunks } => {
                futures_util::StreamExt::count(chunks).await;
                Ok(length)
            }
        },
    }
}

async fn calls_through_links(service: &Service) -> Vec<(&'static str, Value)> {
    let (_, mut calls) = inputs::of_public_operations(service, &service.admin).await;
    calls.retain(|(id, _)| id.starts_with("share."));
    calls
}

async fn spent(service: &Service, unit: &str) -> u64 {
    service.usage().await["totals"][unit].as_u64().unwrap()
}

async fn cap(service: &Service, monthly: Value) {
    service.admin.op("usage.budget.set", json!({"organization_id": service.organization_id, "monthly": monthly})).await;
}

#[tokio::test]
async fn every_byte_of_every_answer_is_billed() {
    let service = Service::start().await;
    for (id, input) in calls_through_links(&service).await {
        for as_bytes in [false, true] {
            let bytes_before = spent(&service, "bytes_out").await;
            let tiles_before = spent(&service, "tiles").await;
            let length = answer(&service, id, &input, as_bytes).await.unwrap();
            assert_eq!(spent(&service, "bytes_out").await - bytes_before, length, "{id}");
            // The walk's own tile lies outside its image, and so costs only its bytes.
            if id != "share.tile.render" {
                assert_eq!(
                    spent(&service, "tiles").await - tiles_before,
                    u64::from(COUNT_AS_TILES.contains(&id)),
                    "{id}"
                );
            }
        }
    }
}

#[tokio::test]
async fn a_spent_budget_stops_all_but_opening_and_listing() {
    let service = Service::start().await;
    let calls = calls_through_links(&service).await;
    cap(&service, json!({"bytes_out": 1})).await;
    for (id, input) in &calls {
        let refusal = answer(&service, id, input, true).await.err();
        assert_eq!(refusal, (!ANSWER_OVER_BUDGET.contains(id)).then_some(402), "{id}");
    }
    cap(&service, json!({"tiles": 0})).await;
    for (id, input) in &calls {
        let refusal = answer(&service, id, input, true).await.err();
        assert_eq!(refusal, (COUNT_AS_TILES.contains(id) || *id == "share.tile.render").then_some(402), "{id}");
    }
}

#[tokio::test]
async fn large_features_are_billed_whole_and_refused_if_they_do_not_fit() {
    let service = Service::start().await;
    let feature =
        json!({"type": "Feature", "geometry": {"type": "Point", "coordinates": [10, 50]}, "properties": {"a": "x"}});
    let file = json!({"type": "FeatureCollection", "features": vec![feature; 1000]}).to_string();
    let item = service.file("points.geojson", file.as_bytes()).await;
    let link = service.admin.share(&item, json!({"browse": true, "budget": {"bytes_out": file.len() * 3 / 2}})).await;
    let layers = service.visitor.call("share.layers", opening(&link, json!({}))).await;
    let input = opening(&link, json!({"layer": layers.ok()["layers"][0]["id"]}));
    let features = service.visitor.call("share.features", input.clone()).await;
    service.visitor.call("share.features", input).await.refused(402, "budget_exhausted");
    assert_eq!(
        service.record(&link).await["spent"],
        json!({"bytes_out": layers.body.len() + features.body.len(), "tiles": 1})
    );
}
