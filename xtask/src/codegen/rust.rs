//! The Rust client's types.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use super::model::{Api, Declaration, Field, Operation, Shape, Side, Type};
use super::text::{NOTICE, comment, join, pascal_case};

const KEYWORDS: &str = "as async box const else enum final fn for if impl in let loop match mod move override ref \
    return static struct trait type use where while yield";

pub fn render(api: &Api, root: &Path) -> Result<String> {
    let ids = |name: &str, public: bool| {
        let ids = join(api.operations.iter().filter(|it| it.public == public), ", ", |it| format!("{:?}", it.id));
        format!("pub(crate) const {name}: &[&str] = &[{ids}];\n")
    };
    let source = format!(
        "// {NOTICE}\n\n//! The input and output of each operation, for [`Client::call`](crate::Client::call).\n\n\
         use std::collections::BTreeMap;\n\nuse bytes::Bytes;\nuse serde::{{Deserialize, Serialize}};\n\
         use serde_json::Value;\n\nuse crate::{{Error, Operation, Optional}};\n\n{}{}\n{}\n{}",
        ids("PUBLIC", true),
        ids("AUTHENTICATED", false),
        join(&api.operations, "\n", operation),
        join(&api.declarations, "\n", declaration),
    );
    rustfmt(&source, root)
}

fn operation(it: &Operation) -> String {
    let (output, decode) = match &it.output {
        Some(name) => (name.as_str(), "serde_json::from_slice(&body)?"),
        None => ("Bytes", "body"),
    };
    format!(
        "{}impl Operation for {} {{\nconst ID: &str = {:?};\ntype Output = {output};\n\
         fn decode(body: Bytes) -> Result<Self::Output, Error> {{ Ok({decode}) }}\n}}\n",
        comment("/// ", it.summary),
        it.input,
        it.id
    )
}

fn declaration(Declaration { name, side, shape }: &Declaration) -> String {
    let serde = if *side == Side::Input { "Serialize" } else { "Serialize, Deserialize" };
    match shape {
        Shape::Record(fields) if *side == Side::Input => input_record(name, fields),
        Shape::Record(fields) => format!(
            "#[derive(Debug, Clone, PartialEq, {serde})]\n#[non_exhaustive]\npub struct {name} {{\n{}}}\n",
            join(fields, "", output_field)
        ),
        Shape::Choice(choices) => {
            let sign = |choice: &str| match choice.chars().next() {
                Some('-') => "Descending",
                Some('*') => "Any",
                _ => "",
            };
            let variants =
                join(choices, "", |it| format!("#[serde(rename = {it:?})]\n{}{},\n", pascal_case(it), sign(it)));
            // A lone value is a tag: it tells alternatives apart, so it must not match anything else.
            let open = *side == Side::Output && choices.len() > 1;
            let other = if open { "/// Of a newer server.\n#[serde(other)]\nUnrecognised,\n" } else { "" };
            format!(
                "#[derive(Debug, Clone, Copy, PartialEq, Eq, {serde})]\n#[non_exhaustive]\n\
                 pub enum {name} {{\n{variants}{other}}}\n"
            )
        }
        Shape::Union(variants) => format!(
            "#[derive(Debug, Clone, PartialEq, {serde})]\n#[serde(untagged)]\npub enum {name} {{\n{}}}\n",
            join(variants, "", |(label, kind)| format!("{label}(Box<{}>),\n", annotation(kind)))
        ),
        Shape::Alias(kind) => format!("pub type {name} = {};\n", annotation(kind)),
    }
}

/// Required fields are arguments of `new`, so that none can be left to a default.
fn input_record(name: &str, fields: &[Field]) -> String {
    let declared = join(fields, "", |it| {
        let skip = if it.required { "" } else { "#[serde(skip_serializing_if = \"Optional::is_absent\")]\n" };
        format!("{}{skip}pub {}: {},\n", comment("/// ", &it.description), identifier(it), input_type(it))
    });
    let parameters = join(fields.iter().filter(|it| it.required), ", ", |it| match it.kind {
        Type::String => format!("{}: impl Into<String>", identifier(it)),
        _ => format!("{}: {}", identifier(it), input_type(it)),
    });
    let values = join(fields, ", ", |it| match (it.required, &it.kind) {
        (false, _) => format!("{}: Optional::Absent", identifier(it)),
        (true, Type::String) => format!("{0}: {0}.into()", identifier(it)),
        (true, _) => identifier(it),
    });
    let definition = format!("pub struct {name} {{\n{declared}}}\n");
    if parameters.is_empty() {
        return format!("#[derive(Debug, Clone, Default, PartialEq, Serialize)]\n{definition}");
    }
    format!(
        "#[derive(Debug, Clone, PartialEq, Serialize)]\n{definition}\n\
         impl {name} {{\npub fn new({parameters}) -> Self {{ Self {{ {values} }} }}\n}}\n"
    )
}

fn input_type(field: &Field) -> String {
    match (field.required, &field.kind) {
        (true, kind) => annotation(kind),
        (false, Type::Nullable(inner)) => format!("Optional<{}>", annotation(inner)),
        (false, kind) => format!("Optional<{}>", annotation(kind)),
    }
}

fn output_field(field: &Field) -> String {
    let (attribute, kind) = match (field.required, &field.kind) {
        // Serde would let it be missing, and so take one alternative of a union for another.
        (true, Type::Nullable(_)) => {
            ("#[serde(deserialize_with = \"Option::deserialize\")]\n", annotation(&field.kind))
        }
        (true, kind) | (false, kind @ Type::Nullable(_)) => ("", annotation(kind)),
        (false, kind) => ("", format!("Option<{}>", annotation(kind))),
    };
    format!("{}{attribute}pub {}: {kind},\n", comment("/// ", &field.description), identifier(field))
}

fn identifier(Field { name, .. }: &Field) -> String {
    if KEYWORDS.split(' ').any(|word| word == name) { format!("r#{name}") } else { name.clone() }
}

fn annotation(kind: &Type) -> String {
    match kind {
        Type::Any => "Value".into(),
        Type::Boolean => "bool".into(),
        Type::Integer => "i64".into(),
        Type::Number => "f64".into(),
        // Such a field was released as a string. A table goes through `Client::op`.
        Type::String | Type::NameOrTable => "String".into(),
        Type::List(entry) => format!("Vec<{}>", annotation(entry)),
        Type::Map(value) => format!("BTreeMap<String, {}>", annotation(value)),
        Type::Nullable(inner) => format!("Option<{}>", annotation(inner)),
        Type::Named(name) => name.clone(),
    }
}

fn rustfmt(source: &str, root: &Path) -> Result<String> {
    let mut command = Command::new("rustfmt");
    command.args(["--edition", "2024"]).current_dir(root).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().context("cannot run rustfmt; try `rustup component add rustfmt`")?;
    child.stdin.take().context("rustfmt has no input")?.write_all(source.as_bytes())?;
    let output = child.wait_with_output()?;
    ensure!(output.status.success(), "rustfmt refused the generated types");
    Ok(String::from_utf8(output.stdout)?)
}
