use crate::harness::program::{Home, Outcome};
use crate::harness::relay::{Relay, SENDER, Security};
use crate::harness::*;

const GUIDE: &str = include_str!("../../../docs/sharing.md");
const BREAK: &str = "--- next example ---";

/// A comment `# shows TEXT` promises that its block prints the text.
#[tokio::test]
async fn the_examples_of_the_sharing_guide_do_what_it_says() {
    let (home, relay) = (Home::new(), Relay::start(Security::Plain).await);
    let (server, admin) = home.serve(&[("POSTERN_SMTP_URL", &relay.url()), ("POSTERN_MAIL_FROM", SENDER)]).await;
    let examples: Vec<_> = GUIDE.split("```sh").skip(1).map(|rest| rest.split_once("```").unwrap().0).collect();
    let mut shell = home.command("sh", &["-euc", &examples.join(&format!("echo '{BREAK}'"))]);
    shell.env("POSTERN_URL", &admin.base_url).env("POSTERN_TOKEN", text(&server.printed["token"]));
    let outcome = Outcome::of(shell.env("PROJECT_ID", text(&server.printed["project_id"])), b"").await;

    for (example, printed) in examples.iter().zip(outcome.ok().split(BREAK)) {
        for (_, promised) in example.lines().filter_map(|line| line.split_once("# shows ")) {
            assert!(printed.contains(promised), "no {promised} in {printed}");
        }
    }
    for copy in ["by-curl.csv", "by-wget.csv", "resumed.csv"] {
        assert!(home.read(copy) == home.read("yield.csv"), "{copy}");
    }
}
