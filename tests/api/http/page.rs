//! What the server puts around the recipient's page. `web/tests` runs the page itself.

use crate::harness::*;

#[tokio::test]
async fn the_root_is_a_plain_page_in_the_readers_language() {
    let service = Service::with(&["--brand-name", "Müller <&> Söhne"]).await;
    for (languages, words) in [("it, de-CH;q=0.9, en;q=0.8", "lang=\"de\""), ("*", "Open the whole link")] {
        let page = Reply::of(service.visitor.get("/").header("accept-language", languages)).await;
        assert_eq!((page.status, page.header("content-type")), (200, "text/html; charset=utf-8"));
        assert!(holds(&page.body, words) && holds(&page.body, "<h1>Müller &lt;&amp;&gt; Söhne</h1>"));
    }
}

#[tokio::test]
async fn only_the_sites_that_the_operator_names_may_embed_the_page() {
    let closed = Reply::of(Service::start().await.visitor.get("/s/token")).await;
    assert!(closed.header("content-security-policy").ends_with("frame-ancestors 'none'"));
    assert_eq!(closed.header("x-frame-options"), "DENY");
    let service = Service::with(&["--embed-origins", "https://a.example/, https://*.b.example"]).await;
    let open = Reply::of(service.visitor.get("/s/token")).await;
    assert!(open.header("content-security-policy").ends_with("frame-ancestors https://a.example https://*.b.example"));
    assert!(!open.headers.contains_key("x-frame-options"));
}
