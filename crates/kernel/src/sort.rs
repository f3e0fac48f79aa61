//! Sorts the keys of JSON text in one pass, without making a tree of it.

use std::borrow::Cow;
use std::ops::Range;

/// An object's keys so far, and where their members start in the output.
type Members<'a> = Vec<(Cow<'a, str>, usize)>;

/// `json` is valid, and has no white space between its tokens. Of equal keys the last stays, as in a tree.
pub(crate) fn sorted(json: &str) -> serde_json::Result<String> {
    let (bytes, mut out, mut place) = (json.as_bytes(), String::with_capacity(json.len()), 0);
    // For each open object. None for a list.
    let mut open: Vec<Option<Members>> = Vec::new();
    while let Some(byte) = bytes.get(place) {
        let token = &json[place..token_end(bytes, place)];
        match byte {
            b'{' | b'[' => open.push((*byte == b'{').then(Vec::new)),
            b'}' | b']' => open.pop().flatten().into_iter().for_each(|members| reorder(&mut out, members)),
            b'"' if bytes.get(place + token.len()) == Some(&b':') => {
                let key = if token.contains('\\') {
                    serde_json::from_str::<String>(token)?.into()
                } else {
                    token.trim_matches('"').into()
                };
                if let Some(Some(members)) = open.last_mut() {
                    members.push((key, out.len()));
                }
            }
            _ => {}
        }
        out.push_str(token);
        place += token.len();
    }
    Ok(out)
}

/// A token is a bracket, a string, or all that lies between two of those.
fn token_end(bytes: &[u8], start: usize) -> usize {
    let is_mark = |byte: &u8| matches!(byte, b'{' | b'}' | b'[' | b']' | b'"');
    let mut end = start + 1;
    match bytes[start] {
        b'"' => {
            while let Some(byte) = bytes.get(end).filter(|byte| **byte != b'"') {
                end += if *byte == b'\\' { 2 } else { 1 };
            }
            bytes.len().min(end + 1)
        }
        byte if is_mark(&byte) => end,
        _ => bytes[end..].iter().position(is_mark).map_or(bytes.len(), |length| end + length),
    }
}

/// The members are the end of `out`, with commas between them.
fn reorder(out: &mut String, members: Vec<(Cow<str>, usize)>) {
    if members.is_sorted_by(|a, b| a.0 < b.0) {
        return;
    }
    let ends = members.iter().skip(1).map(|(_, start)| start - 1).chain([out.len()]);
    let mut ranges: Vec<(&str, Range<usize>)> =
        members.iter().zip(ends).map(|((key, start), end)| (&**key, *start..end)).collect();
    ranges.reverse();
    ranges.sort_by_key(|(key, _)| *key);
    ranges.dedup_by_key(|(key, _)| *key);
    let text = ranges.into_iter().map(|(_, range)| &out[range]).collect::<Vec<_>>().join(",");
    out.truncate(members[0].1);
    out.push_str(&text);
}
