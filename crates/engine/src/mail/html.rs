//! The HTML part of a mail: its text, with the link as a button.

fn escaped(text: &str) -> String {
    let text = text.replace(|letter: char| letter.is_control() && letter != '\n' && letter != '\t', "");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Nothing in `text` becomes markup or a link, but `url`.
pub fn of(text: &str, url: &str) -> String {
    let url = escaped(url);
    let style =
        "display:inline-block;padding:10px 14px;border-radius:6px;background:#1f5fbf;color:#fff;word-break:break-all";
    // The URL is its text, so that people and filters can see where it leads.
    let link = format!(r#"<a href="{url}" style="{style}">{url}</a>"#);
    let paragraph = |text: &str| format!("<p>{}</p>\n", text.trim().replace('\n', "<br>\n").replace(&url, &link));
    let paragraphs: String =
        escaped(text).split("\n\n").filter(|text| !text.trim().is_empty()).map(paragraph).collect();
    format!(
        "<!doctype html>\n<html><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\"></head>\n\
         <body style=\"max-width:36em;font:16px/1.5 system-ui,sans-serif\">\n{paragraphs}</body></html>\n"
    )
}
