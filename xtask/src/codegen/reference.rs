//! `docs/operations.md`.

use serde_json::Value;

use super::model::{Api, Operation, is_required, one_or_many, properties};
use super::text::{NOTICE, join};

const INTRODUCTION: &str = "\
Call an operation with `POST /v1/op/{id}` and a JSON body, with `postern op ID JSON`, or with an SDK's `op`.
Send a credential as `Authorization: Bearer …` or `X-API-Key`; a public operation needs none.

`*` marks a required field. An unknown field is a 422. `null` for an optional field means absent, unless its
notes or the operation's say otherwise. [`schemas/`](../schemas) has every input and output in full.";

pub fn render(api: &Api) -> String {
    let index = join(&api.operations, "\n", |it| {
        let access = if it.public { "public".into() } else { format!("`{}`", it.scope) };
        format!("| [`{}`](#{}) | `{}` | {access} |", it.id, it.id.replace('.', ""), it.tier)
    });
    let sections = join(&api.operations, "\n", section);
    format!(
        "<!-- {NOTICE} -->\n\n# Operations\n\n{INTRODUCTION}\n\n\
         | Operation | Tier | Scope |\n|---|---|---|\n{index}\n\n{sections}"
    )
}

fn section(operation: &Operation) -> String {
    let rows = input_rows("", operation.input_schema);
    let input =
        if rows.is_empty() { "No input.\n".into() } else { format!("| Input | Type | Notes |\n|---|---|---|\n{rows}") };
    let output = match operation.output_schema {
        Some(schema) => format!("[Returns](../schemas/{}.output.json) {}", operation.id, output_fields(schema)),
        None => format!("Returns bytes: {}", join(&operation.media_types, ", ", |it| format!("`{it}`"))),
    };
    format!("## {}\n\n{}\n\n{input}\n{output}.\n", operation.id, operation.summary)
}

fn input_rows(prefix: &str, schema: &Value) -> String {
    join(properties(schema), "", |(name, property)| {
        let mark = if is_required(schema, name) { "\\*" } else { "" };
        let notes = property["description"].as_str().unwrap_or_default().replace('\n', " ").replace('|', "\\|");
        let nested = input_rows(&format!("{prefix}{name}."), property);
        format!("| `{prefix}{name}`{mark} | {} | {notes} |\n{nested}", describe(property))
    })
}

fn output_fields(schema: &Value) -> String {
    match (schema.get("items"), schema.get("properties")) {
        (Some(entry), _) => format!("a list, each with {}", output_fields(entry)),
        (_, Some(_)) => join(properties(schema), ", ", |(name, _)| format!("`{name}`")),
        _ => describe(schema),
    }
}

fn describe(schema: &Value) -> String {
    let words = |key| one_or_many(schema.get(key)).iter().filter_map(Value::as_str).filter(|it| *it != "null");
    if let Some(key) = ["enum", "const"].into_iter().find(|key| schema.get(key).is_some()) {
        return join(words(key), ", ", |choice| format!("`{choice}`"));
    }
    if let Some(alternatives) = schema.get("anyOf").or(schema.get("oneOf")).and_then(Value::as_array) {
        return join(alternatives.iter().filter(|it| it["type"] != "null"), " or ", describe);
    }
    match (schema.get("items"), schema.get("minimum").zip(schema.get("maximum")), schema["format"].as_str()) {
        (Some(entry), ..) => format!("list of {}", describe(entry)),
        (_, Some((low, high)), _) => format!("{}, {low} to {high}", join(words("type"), " or ", String::from)),
        (.., Some(format)) => format.into(),
        _ if schema.get("type").is_none() => "any JSON".into(),
        _ => join(words("type"), " or ", String::from),
    }
}
