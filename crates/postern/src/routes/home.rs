//! The plain page at `/`, for whoever has cut a link short.

use bytes::Bytes;
use postern_http::{HttpResponse, respond};

use super::brand::escaped;

/// The first is for those who ask for none of them.
const SENTENCES: [(&str, &str); 4] = [
    (
        "en",
        "Files are shared here by private links. Open the whole link that you were sent, or ask its sender for a new one.",
    ),
    (
        "de",
        "Hier werden Dateien über private Links geteilt. Öffnen Sie den vollständigen Link, den Sie erhalten haben, oder bitten Sie den Absender um einen neuen.",
    ),
    (
        "fr",
        "Ici, des fichiers sont partagés par des liens privés. Ouvrez le lien complet que vous avez reçu, ou demandez-en un nouveau à son expéditeur.",
    ),
    (
        "es",
        "Aquí se comparten archivos mediante enlaces privados. Abra el enlace completo que recibió o pida uno nuevo a quien se lo envió.",
    ),
];

/// `languages` is an Accept-Language header, which browsers write in order of preference.
pub fn respond(name: Option<&str>, languages: &str) -> HttpResponse {
    let known = |wanted: &str| {
        let code = wanted.trim().split(['-', ';']).next()?;
        SENTENCES.into_iter().find(|(own, _)| code.eq_ignore_ascii_case(own))
    };
    let (language, sentence) = languages.split(',').find_map(known).unwrap_or(SENTENCES[0]);
    let name = escaped(name.unwrap_or("Postern"));
    let html = format!(
        r#"<!doctype html>
<html lang="{language}">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<link rel="icon" href="data:,">
<title>{name}</title>
<style>main {{ max-width: 28rem; margin: 20vh auto; padding: 0 1.5rem; font: 1rem/1.5 system-ui, sans-serif }}</style>
<main><h1>{name}</h1><p>{sentence}</p></main>
</html>
"#
    );
    let mut response = respond::content(200, "text/html; charset=utf-8", Bytes::from(html));
    let policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'";
    respond::set(&mut response, "content-security-policy", policy);
    respond::set(&mut response, "x-robots-tag", "noindex, nofollow");
    response
}
