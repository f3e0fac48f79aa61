//! What web pages, chats and word processors leave in text that is copied from them.

#[derive(Clone, Copy, PartialEq)]
pub enum Syntax {
    Json,
    Toml,
}

/// For text that did not parse: the first such thing outside its strings, with its line. It quotes none of the text.
pub fn cause(text: &str, syntax: Syntax) -> Option<String> {
    text.lines().zip(1..).find_map(|(line, number)| Some(format!("line {number} has {}", in_line(line, syntax)?)))
}

fn in_line(line: &str, syntax: Syntax) -> Option<&'static str> {
    let (mut letters, mut quote) = (line.char_indices(), None);
    while let Some((at, letter)) = letters.next() {
        let rest = &line[at..];
        let is_comment = ["//", "/*", "#", ";", "<!--"].iter().any(|mark| rest.starts_with(mark));
        match (quote, letter) {
            (Some('"'), '\\') => drop(letters.next()),
            (Some(open), _) => quote = quote.filter(|_| letter != open),
            (None, '"') => quote = Some(letter),
            (None, '\'') if syntax == Syntax::Toml => quote = Some(letter),
            (None, '#') if syntax == Syntax::Toml => return None,
            // A URL that lacks its quotes.
            (None, ':') if rest.starts_with("://") => return None,
            _ if rest.starts_with("```") || rest.starts_with("~~~") => return Some("a code fence: remove it"),
            _ if is_comment && syntax == Syntax::Json => {
                return Some("a comment, which JSON does not allow: remove it");
            }
            _ if is_comment => return Some("a comment that does not start with #, as those in TOML must"),
            (_, '\u{a0}' | '\u{202f}' | '\u{2007}') => {
                return Some("a no-break space: type a plain space in its place");
            }
            (_, '\u{2000}'..='\u{200d}' | '\u{2060}' | '\u{3000}' | '\u{feff}') => {
                return Some("an invisible character: type the line anew");
            }
            (_, '“' | '”' | '„' | '‘' | '’' | '«' | '»') => {
                return Some("curly quotes: type straight ones (\") in their place");
            }
            _ => {}
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::Syntax::{Json, Toml};
    use super::cause;

    #[test]
    fn the_cause_is_named_with_its_line_and_strings_are_left_alone() {
        for (syntax, text, wanted) in [
            (Json, "```json\n{}\n```", "line 1 has a code fence"),
            (Json, "{\n\"a\":\u{a0}1}", "line 2 has a no-break space"),
            (Json, "{\"url\": \"http://a\\\"#\",\n\"b\": 1 // one\n}", "line 2 has a comment"),
            (Json, "{“a”: 1}", "line 1 has curly quotes"),
            (Toml, "# a\u{a0}// b\n; c", "line 2 has a comment that does not start with #"),
            (Toml, "log = 'a\u{a0}'\nlisten\u{a0}= 1", "line 2 has a no-break space"),
        ] {
            assert!(cause(text, syntax).is_some_and(|cause| cause.starts_with(wanted)), "{text}");
        }
        assert_eq!(cause("public_url = https://example.org", Toml), None);
    }
}
