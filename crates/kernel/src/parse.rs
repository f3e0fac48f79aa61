//! From a request body to a tree of values of bounded size.

use std::collections::BTreeMap;

use serde_json::value::RawValue;
use serde_json::{Value, json};

use crate::json_text::{MARK, stand_in, stood_for};
use crate::{Problem, Result};

/// serde_json takes an object that starts with this key for the JSON in its value.
const RESERVED_KEY: &str = r#"{"$serde_json::private::RawValue":"#;

/// Where an input has fields that stay text.
#[derive(Default)]
pub(crate) struct TextFields {
    here: bool,
    within: BTreeMap<String, TextFields>,
}

impl TextFields {
    /// Finds them in a schema, and takes out the marks that it followed.
    pub fn take_from(schema: &mut Value) -> Self {
        let here = schema.as_object_mut().is_some_and(|schema| schema.shift_remove(MARK).is_some());
        let fields = schema.get_mut("properties").and_then(Value::as_object_mut).into_iter().flatten();
        let within = fields.map(|(name, schema)| (name.clone(), Self::take_from(schema)));
        Self { here, within: within.filter(|(_, inner)| !inner.is_empty()).collect() }
    }

    pub fn is_empty(&self) -> bool {
        !self.here && self.within.is_empty()
    }
}

pub(crate) struct Parser {
    pub max_depth: usize,
    /// Of those outside of text fields.
    pub max_values: usize,
}

impl Parser {
    pub fn parse(&self, body: &[u8], fields: &TextFields) -> Result<Value> {
        let body = body.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(body);
        if body.trim_ascii().is_empty() {
            return Ok(json!({}));
        }
        let shape = Shape::of(body);
        if shape.depth > self.max_depth {
            return Err(Problem::too_large(format!("The JSON body nests deeper than {} levels", self.max_depth)));
        }
        if fields.is_empty() {
            self.admit(shape.values)?;
            // The key has a dollar sign, as it is or as an escape.
            if body.iter().any(|byte| matches!(byte, b'$' | b'\\')) {
                without_reserved_key(body)?;
            }
            return serde_json::from_slice(body).map_err(not_json);
        }
        self.split(&without_reserved_key(body)?, fields, &mut 0)
    }

    fn admit(&self, values: usize) -> Result<()> {
        if values > self.max_values {
            return Err(Problem::too_large(format!("The JSON body has more than {} values", self.max_values)));
        }
        Ok(())
    }

    fn split(&self, json: &str, fields: &TextFields, values: &mut usize) -> Result<Value> {
        if fields.here {
            return stand_in(json).map_err(not_json);
        }
        if fields.is_empty() || !json.starts_with('{') {
            *values += Shape::of(json.as_bytes()).values;
            self.admit(*values)?;
            return serde_json::from_str(json).map_err(not_json);
        }
        let members: BTreeMap<String, &RawValue> = serde_json::from_str(json).map_err(not_json)?;
        let split = |(name, member): (String, &RawValue)| {
            let value = self.split(member.get(), fields.within.get(&name).unwrap_or(&TextFields::default()), values)?;
            Ok((name, value))
        };
        members.into_iter().map(split).collect()
    }
}

/// A syntax error gives a position and none of the text.
fn not_json(error: serde_json::Error) -> Problem {
    Problem::bad_request("invalid_json", format!("The body is not JSON: {error}"))
}

fn without_reserved_key(body: &[u8]) -> Result<String> {
    let compact = compact(body).map_err(not_json)?;
    if compact.contains(RESERVED_KEY) {
        return Err(Problem::invalid("", "The key $serde_json::private::RawValue is reserved"));
    }
    Ok(compact)
}

/// As a tree of values would be written, and refused where one could not be made.
fn compact(body: &[u8]) -> serde_json::Result<String> {
    let (mut reader, mut text) = (serde_json::Deserializer::from_slice(body), Vec::with_capacity(body.len()));
    serde_transcode::transcode(&mut reader, &mut serde_json::Serializer::new(&mut text))?;
    reader.end()?;
    String::from_utf8(text).map_err(serde::de::Error::custom)
}

struct Shape {
    depth: usize,
    /// An empty list or object counts twice.
    values: usize,
}

impl Shape {
    fn of(json: &[u8]) -> Self {
        let (mut shape, mut depth, mut in_string, mut escaped) = (Self { depth: 0, values: 1 }, 0usize, false, false);
        for byte in json {
            match byte {
                _ if escaped => escaped = false,
                b'\\' if in_string => escaped = true,
                b'"' => in_string = !in_string,
                _ if in_string => {}
                b'[' | b'{' => {
                    depth += 1;
                    shape = Self { depth: shape.depth.max(depth), values: shape.values + 1 };
                }
                b']' | b'}' => depth = depth.saturating_sub(1),
                b',' => shape.values += 1,
                _ => {}
            }
        }
        shape
    }
}

/// A parsed input as its caller wrote it, with the keys of every object sorted.
pub(crate) fn canonical(input: &Value, fields: &TextFields) -> serde_json::Result<String> {
    match input {
        _ if fields.here
            && let Some(text) = stood_for(input) =>
        {
            crate::sort::sorted(text)
        }
        Value::Object(members) if !fields.is_empty() => {
            let none = TextFields::default();
            let write = |name: &str, member| canonical(member, fields.within.get(name).unwrap_or(&none));
            object(members.iter().map(|(name, member)| (name.clone(), member)).collect(), write)
        }
        _ => {
            let mut input = input.clone();
            input.sort_all_objects();
            Ok(input.to_string())
        }
    }
}

fn object<T>(
    members: BTreeMap<String, T>,
    write: impl Fn(&str, T) -> serde_json::Result<String>,
) -> serde_json::Result<String> {
    let mut text = String::from("{");
    for (name, member) in members {
        let comma = if text.len() > 1 { "," } else { "" };
        text.extend([comma, &serde_json::to_string(&name)?, ":", &write(&name, member)?]);
    }
    Ok(text + "}")
}

#[cfg(test)]
mod tests {
    use super::*;

    const PARSER: Parser = Parser { max_depth: 8, max_values: 8 };

    fn fields() -> TextFields {
        TextFields::take_from(&mut json!({"properties": {"content": {"properties": {"body": {MARK: true}}}}}))
    }

    #[test]
    fn a_text_field_does_not_change_the_canonical_input() {
        for body in [
            r#"{"z": [1.50, {"y": {}, "é\n": []}], "": "{"}"#,
            r#"["{", 1e2, {"b": 1, "a\"": "\\", "b": [2, {"d": 1, "c": "}"}], "a#": 0}]"#,
            "[]",
            r#""[\u0041""#,
            "null",
        ] {
            let input = format!(r#"{{"name": {{"b": 1, "a": 2}}, "content": {{"kind": 1, "body": {body}}}}}"#);
            let whole: Value = serde_json::from_str(&input).unwrap();
            let split = PARSER.parse(input.as_bytes(), &fields()).unwrap();
            assert_eq!(canonical(&split, &fields()).unwrap(), canonical(&whole, &TextFields::default()).unwrap());
        }
    }

    #[test]
    fn only_values_outside_of_text_fields_are_counted() {
        let status = |input: Value| PARSER.parse(input.to_string().as_bytes(), &fields()).err().map(|it| it.status());
        assert_eq!(status(json!({"content": {"body": vec![0; 100]}})), None);
        assert_eq!(status(json!({"content": {"other": vec![0; 100]}})), Some(413));
        assert_eq!(status(json!({"content": vec![0; 100]})), Some(413));
    }

    #[test]
    fn no_key_smuggles_json_past_the_limits() {
        for key in ["$serde_json::private::RawValue", r"\u0024serde_json::private::RawValue"] {
            let input = format!(r#"{{ "{key}" : "[[[[[[[[[[1]]]]]]]]]]"}}"#);
            assert_eq!(PARSER.parse(input.as_bytes(), &TextFields::default()).unwrap_err().status(), 422);
        }
    }

    #[test]
    fn a_text_field_refuses_what_could_not_be_read_back() {
        for body in ["1e999", r#""\ud800""#, "[1,]", r#"{"\u0024serde_json::private::RawValue": "1"}"#] {
            let input = format!(r#"{{"content": {{"body": [{body}]}}}}"#);
            assert!(PARSER.parse(input.as_bytes(), &fields()).is_err(), "{body}");
        }
    }
}
