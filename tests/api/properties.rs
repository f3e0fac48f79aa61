//! Generated inputs, from a fixed seed so that a failure can be repeated.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use crate::harness::*;

pub fn samples<T: std::fmt::Debug>(count: usize, strategy: impl Strategy<Value = T>) -> Vec<T> {
    let mut runner = TestRunner::deterministic();
    (0..count).map(|_| strategy.new_tree(&mut runner).unwrap().current()).collect()
}

fn odd_text(length: std::ops::Range<usize>) -> impl Strategy<Value = String> {
    prop::collection::vec(any::<char>(), length).prop_map(String::from_iter)
}

/// Values at the edges of each type, by the type's name in a schema.
fn edges(kind: &str) -> Vec<Value> {
    let values = match kind {
        "integer" => json!([0, -1, 1, 2.0, 1000, 36_500, 1_000_000_000, i64::MAX, i64::MIN, u64::MAX]),
        "number" => json!([0, -0.0, 1e308, 5e-324]),
        "boolean" => json!([true, false]),
        "array" => json!([[], [null], ["\0"], ["a@example.org", "a@example.org"], [1e308, -1e308, 0, 0]]),
        "object" => {
            json!([{}, {"\0": "\0"}, {"bands": [0], "rescale": [[1, 1]]}, {"expression": "b1/(", "nodata": 1e308}])
        }
        _ => json!([
            "",
            "\0",
            "%_'\"\\",
            "é".repeat(256),
            "9999-12-31T23:59:59-23:59",
            "9999-12-31T23:59:59.999999999Z",
            "0000-01-01T00:00:00+23:59",
            "2998-12-31T23:59:60Z",
            NO_SUCH_ID
        ]),
    };
    serde_json::from_value(values).unwrap()
}

fn odd_json() -> impl Strategy<Value = Value> {
    let known = ["integer", "number", "boolean", "array", "object", "string"].map(edges).concat();
    let leaf = prop_oneof![Just(Value::Null), select(known), odd_text(0..20).prop_map(Value::from)];
    leaf.prop_recursive(2, 6, 3, |inner| {
        let object = prop::collection::vec((odd_text(0..4), inner.clone()), 0..3).prop_map(Value::from_iter);
        prop_oneof![prop::collection::vec(inner, 0..3).prop_map(Value::from), object]
    })
}

/// Each field of each operation in turn gets the edges of its own type, and some values of any type.
#[tokio::test]
async fn no_input_gives_a_500() {
    let (_relay, service) = relay::Relay::with_service(&["--rate-limits", "off"]).await;
    let descriptor = |id| service.server.instance.engine.kernel().registry().descriptor(id).unwrap();
    let all_inputs = async || {
        service.admin.op("share.policy.set", json!({"allow_download": true, "max_expiry_days": null})).await;
        service.sql("DELETE FROM subscriptions RETURNING id").await;
        let (_, public) = inputs::of_public_operations(&service, &service.admin).await;
        let mut all = [inputs::of_guarded_operations(&service).await, public].concat();
        all.retain(|(id, _)| !descriptor(id).unlisted);
        all
    };
    let (mut generated, mut faults) = (samples(997, odd_json()).into_iter().cycle(), Vec::new());
    let mut inputs = all_inputs().await;
    for place in 0..inputs.len() {
        let id = inputs[place].0;
        let status = async |input| service.service_role.call(id, input).await.status;
        for (field, schema) in descriptor(id).input_schema["properties"].as_object().into_iter().flatten() {
            let kind = schema["type"].as_str().or(schema["type"][0].as_str()).unwrap_or("object");
            let values = schema["enum"].as_array().cloned().unwrap_or_else(|| edges(kind));
            for value in values.into_iter().chain(generated.by_ref().take(2)) {
                let mut answer = status(merged(inputs[place].1.clone(), json!({field: value}))).await;
                // An earlier call may have ended a record that the input names, and then the value was never looked at.
                if [401, 404].contains(&answer) && [401, 404].contains(&status(inputs[place].1.clone()).await) {
                    inputs = all_inputs().await;
                    answer = status(merged(inputs[place].1.clone(), json!({field: value}))).await;
                }
                faults.extend((answer >= 500).then(|| format!("{id} with {field}: {value}")));
            }
        }
        if status(inputs[place].1.clone()).await != 200 || descriptor(id).tier == postern_kernel::Tier::Destructive {
            inputs = all_inputs().await;
            let answer = status(inputs[place].1.clone()).await;
            assert!(![401, 404].contains(&answer), "{id} meets only {answer}");
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[tokio::test]
async fn a_forged_cursor_gives_no_500() {
    use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};

    let service = Service::start().await;
    join_all([(); 2].map(|()| service.link(json!({})))).await;
    for sort_by in service.admin.op("share.link.filters", json!({})).await["sort_by"].as_array().unwrap() {
        let page = service.admin.op("share.link.list", json!({"sort_by": sort_by, "limit": 1})).await;
        let cursor: Value =
            serde_json::from_slice(&URL_SAFE_NO_PAD.decode(text(&page["next_cursor"])).unwrap()).unwrap();
        let places: Vec<_> = match &cursor[1] {
            Value::Object(position) => position.keys().cloned().collect(),
            position => (0..position.as_array().unwrap().len()).map(|place| place.to_string()).collect(),
        };
        for place in places {
            for value in [json!("\0"), json!("text"), json!(i64::MAX), json!(i64::MIN), json!(null)] {
                let mut forged = cursor.clone();
                *forged.pointer_mut(&format!("/1/{place}")).unwrap() = value;
                let input = json!({"cursor": URL_SAFE_NO_PAD.encode(forged.to_string())});
                assert!([200, 422].contains(&service.admin.call("share.link.list", input).await.status), "{forged}");
            }
        }
    }
}

#[tokio::test]
async fn any_range_of_a_zip_is_that_slice_of_the_whole() {
    let service = Service::start().await;
    let link = service.collection_link(&[("a", &patterned(90)), ("b", b""), ("c", CONTENT), ("d", b"d")]).await;
    let grant = service.grant(&link).await;
    let whole = Reply::of(service.granted_download(&link, &grant)).await.body;
    for ends in samples(60, any::<[Index; 2]>()) {
        let [one, other] = ends.map(|end| end.index(whole.len()));
        let (first, last) = (one.min(other), one.max(other));
        let request = service.granted_download(&link, &grant).header("range", format!("bytes={first}-{last}"));
        assert_eq!(Reply::of(request).await.body, whole[first..=last]);
    }
}

#[tokio::test]
async fn any_names_make_a_zip_that_unpacks_inside_its_folder() {
    let service = Service::start().await;
    let piece = prop_oneof![select(&["/", "\\", "..", ".", " ", "a", "A"][..]).prop_map(String::from), odd_text(1..3)];
    let names = samples(40, prop::collection::vec(piece, 1..6).prop_map(|it| it.concat().replace('\0', "0")));
    let files: Vec<_> = names.iter().map(|name| (name.as_str(), name.as_bytes())).collect();
    let entries = unzip(&Reply::of(service.route(&service.collection_link(&files).await, "download")).await.body);
    assert!(entries.iter().map(|(_, content)| &content[..]).eq(files.iter().map(|(_, content)| *content)));

    let folder = tempfile::tempdir().unwrap();
    for (name, _) in entries {
        assert!(
            !name.contains(['\\', ':']) && name.split('/').all(|step| !["", ".", ".."].contains(&step)),
            "{name:?}"
        );
        let path = folder.path().join(name.to_lowercase());
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::File::create_new(path).unwrap();
    }
}

#[tokio::test]
async fn any_password_opens_its_link_and_no_longer_one_does() {
    let service = Service::start().await;
    let item_id = service.file("report.txt", CONTENT).await;
    for password in samples(16, odd_text(16..40)) {
        let link = service.admin.share(&item_id, json!({"password": password})).await;
        service.try_password(&link, &format!("{password}x")).await.shut();
        service.try_password(&link, &password).await.ok();
    }
}
