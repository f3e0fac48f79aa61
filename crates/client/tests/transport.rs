//! Retries and typed calls, against a scripted server on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use postern_client::types::{ShareAccessOutputTarget, ShareLinkUpdateInput};
use postern_client::{Client, Error, Optional};
use serde_json::json;

const OK: &str = "HTTP/1.0 200 OK\r\n\r\n{}";
const HANG_UP: &str = "";
const BAD_GATEWAY: &str = "HTTP/1.0 502 Bad Gateway\r\n\r\n<h1>Bad gateway</h1>";

fn limited(seconds: u64) -> String {
    let problem = json!({"status": 429, "code": "rate_limited", "detail": "Slow down"});
    format!("HTTP/1.0 429 Too Many Requests\r\nRetry-After: {seconds}\r\n\r\n{problem}")
}

/// Gives the answers in turn, and reports the head of each request.
fn mock(answers: &[&str]) -> (Client, Receiver<Vec<String>>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let client = Client::new(&format!("http://{}", listener.local_addr().unwrap())).unwrap();
    let answers: Vec<_> = answers.iter().map(|answer| answer.to_string()).collect();
    let (sender, seen) = mpsc::channel();
    std::thread::spawn(move || {
        for answer in answers {
            let mut stream = BufReader::new(listener.accept().unwrap().0);
            let head: Vec<_> = (&mut stream).lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
            stream.read_exact(&mut vec![0; header(&head, "content-length").unwrap().parse().unwrap()]).unwrap();
            sender.send(head).unwrap();
            stream.get_mut().write_all(answer.as_bytes()).unwrap();
        }
    });
    (client, seen)
}

fn header(head: &[String], name: &str) -> Option<String> {
    head.iter().find_map(|line| line.strip_prefix(name)?.strip_prefix(": ").map(String::from))
}

#[tokio::test]
async fn retries_honour_retry_after_and_share_one_idempotency_key() {
    let (client, seen) = mock(&[HANG_UP, BAD_GATEWAY, &limited(2), OK, OK]);
    let (client, start) = (client.with_api_key("key"), Instant::now());
    client.op("projects.create", json!({})).await.unwrap();
    assert!(start.elapsed() >= Duration::from_secs(2));
    client.op("projects.create", json!({})).await.unwrap();
    let keys: Vec<_> = seen.try_iter().map(|head| header(&head, "idempotency-key").unwrap()).collect();
    assert_eq!(keys.iter().map(|key| *key == keys[0]).collect::<Vec<_>>(), [true, true, true, true, false]);
}

#[tokio::test]
async fn a_call_that_may_have_spent_a_view_is_not_repeated() {
    for (keyed, id) in [(false, "share.access"), (true, "share.access"), (true, "newer.op")] {
        for answer in [HANG_UP, BAD_GATEWAY] {
            let (client, seen) = mock(&[answer, OK]);
            let client = if keyed { client.with_api_key("key") } else { client };
            client.op(id, json!({})).await.unwrap_err();
            assert_eq!(seen.try_iter().count(), 1);
        }
    }
}

#[tokio::test]
async fn a_refused_public_call_is_repeated_and_carries_no_key() {
    let (client, seen) = mock(&[&limited(0), OK]);
    client.with_api_key("key").op("share.access", json!({})).await.unwrap();
    assert_eq!(seen.try_iter().map(|head| header(&head, "authorization")).collect::<Vec<_>>(), [None, None]);
}

#[tokio::test]
async fn retries_are_bounded_in_number_and_wait() {
    for (seconds, tries) in [(0, 3), (3600, 1)] {
        let (client, seen) = mock(&[limited(seconds).as_str(); 4]);
        let Err(Error::Problem(problem)) = client.with_max_retries(2).op("share.access", json!({})).await else {
            panic!("expected a problem");
        };
        assert_eq!((problem.code.as_str(), problem.retry_after), ("rate_limited", Some(Duration::from_secs(seconds))));
        assert_eq!(seen.try_iter().count(), tries);
    }
}

#[test]
fn absent_and_null_differ_on_the_wire() {
    let input = ShareLinkUpdateInput { label: Optional::Null, max_views: 5.into(), ..ShareLinkUpdateInput::new("id") };
    assert_eq!(json!(input), json!({"link_id": "id", "label": null, "max_views": 5}));
}

#[test]
fn a_document_is_not_taken_for_a_collection() {
    let document =
        json!({"id": "1", "name": "a", "kind": "text", "body": "Hello", "created_at": "2030-01-01T00:00:00Z"});
    let target: ShareAccessOutputTarget = serde_json::from_value(document.clone()).unwrap();
    assert_eq!(json!(target), document);
}
