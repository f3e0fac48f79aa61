//! The added operation gets all that Postern's own do, and it lasts through a restart.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

const CREATE: &str = "packing_lists.create";

fn program(data_dir: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_postern-with-packing-lists"));
    command.args(arguments).env_clear().env("POSTERN_DATA_DIR", data_dir);
    command
}

struct Server(Child, String);

impl Server {
    fn start(data_dir: &Path) -> Self {
        let mut child =
            program(data_dir, &["serve", "--listen", "127.0.0.1:0"]).stderr(Stdio::piped()).spawn().unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
        let url =
            log.find_map(|line| Some(line[line.find("http://127.0.0.1:")?..].split(['"', ' ']).next()?.to_owned()));
        std::thread::spawn(move || log.count());
        Self(child, url.unwrap())
    }

    /// Every call has the same idempotency key.
    async fn call(&self, credential: &Value, id: &str, input: &Value) -> (u16, Value) {
        let request = reqwest::Client::builder().no_proxy().build().unwrap().post(format!("{}/v1/op/{id}", self.1));
        let request = request.bearer_auth(credential.as_str().unwrap()).header("idempotency-key", "once");
        let response = request.json(input).send().await.unwrap();
        (response.status().as_u16(), response.json().await.unwrap())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        kill_process(Pid::from_child(&self.0), Signal::TERM).unwrap();
        self.0.wait().unwrap();
    }
}

#[tokio::test]
async fn the_operation_is_authorized_audited_replayed_billed_and_capped() {
    let folder = tempfile::tempdir().unwrap();
    let first: Value =
        serde_json::from_slice(&program(folder.path(), &["init", "--json"]).output().unwrap().stdout).unwrap();
    let (admin, project_id, server) = (&first["token"], &first["project_id"], Server::start(folder.path()));
    let (_, item) = server.call(admin, "items.create", &json!({"project_id": project_id, "name": "Quarry"})).await;
    let (_, viewer) = server.call(admin, "users.create", &json!({"name": "Vi", "email": "vi@example.org"})).await;
    let member = json!({"project_id": project_id, "user_id": viewer["id"], "role": "viewer"});
    assert_eq!(server.call(admin, "projects.add_member", &member).await.0, 200);

    let input = json!({"item_id": item["id"]});
    assert_eq!(server.call(&json!("made-up"), CREATE, &input).await.0, 401);
    assert_eq!(server.call(&viewer["token"], CREATE, &input).await.1["code"], "missing_role");
    let (status, document) = server.call(admin, CREATE, &input).await;
    assert_eq!((status, &document["attachments"]), (200, &json!([item["id"]])));

    drop(server);
    let server = Server::start(folder.path());
    assert_eq!(server.call(admin, CREATE, &input).await, (200, document.clone()));
    assert_eq!(
        server.call(admin, "documents.get", &json!({"document_id": document["id"]})).await.1["body"],
        "# Quarry\n"
    );
    let (_, usage) = server.call(admin, "usage.current", &json!({"organization_id": first["organization_id"]})).await;
    assert_eq!(usage["totals"]["packing_lines"], 1);
    let (_, audit) = server.call(admin, "audit.list", &json!({"operation": CREATE})).await;
    let codes: Vec<_> = audit["items"].as_array().unwrap().iter().map(|entry| &entry["code"]).collect();
    assert_eq!(json!(codes), json!(["replayed", null, "missing_role"]));

    let budget = json!({"organization_id": first["organization_id"], "monthly": {"packing_lines": 1}});
    assert_eq!(server.call(admin, "usage.budget.set", &budget).await.0, 200);
    assert_eq!(server.call(&first["service_key"], CREATE, &input).await.1["code"], "budget_exhausted");
    assert_eq!(server.call(admin, CREATE, &input).await.0, 200, "a replay spends nothing");
}
