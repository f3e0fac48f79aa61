//! The TypeScript SDK's types.

use super::model::{Api, Declaration, Operation, Shape, Type};
use super::text::{NOTICE, join};

pub fn render(api: &Api) -> String {
    let operations = join(&api.operations, "", |it| {
        let output = it.output.as_deref().unwrap_or("Uint8Array<ArrayBuffer>");
        format!("{}  {:?}: {{ input: {}; output: {output} }};\n", doc(it.summary), it.id, it.input)
    });
    let ids = |name: &str, keep: fn(&Operation) -> bool| {
        let ids = join(api.operations.iter().filter(|it| keep(it)), "", |it| format!("  {:?},\n", it.id));
        format!("export const {name}: ReadonlySet<string> = new Set([\n{ids}]);\n")
    };
    format!(
        "// {NOTICE}\n\nexport interface Operations {{\n{operations}}}\n\n{}\n{}\n{}\n{}",
        ids("PUBLIC", |it| it.public),
        ids("AUTHENTICATED", |it| !it.public),
        ids("RAW", |it| it.output.is_none()),
        join(&api.declarations, "\n", declaration),
    )
}

fn declaration(Declaration { name, shape, .. }: &Declaration) -> String {
    let definition = match shape {
        Shape::Record(fields) if fields.is_empty() => "Record<string, never>".into(),
        Shape::Record(fields) => {
            let fields = join(fields, "", |it| {
                let mark = if it.required { "" } else { "?" };
                format!("{}  {}{mark}: {};\n", doc(&it.description), it.name, annotation(&it.kind))
            });
            return format!("export interface {name} {{\n{fields}}}\n");
        }
        Shape::Choice(choices) => join(choices, " | ", |it| format!("{it:?}")),
        Shape::Union(variants) => join(variants, " | ", |(_, kind)| annotation(kind)),
        Shape::Alias(kind) => annotation(kind),
    };
    format!("export type {name} = {definition};\n")
}

fn doc(text: &str) -> String {
    if text.is_empty() {
        String::new()
    } else {
        format!("  /** {} */\n", text.replace('\n', " ").replace("*/", "*\\/"))
    }
}

fn annotation(kind: &Type) -> String {
    match kind {
        Type::Any => "unknown".into(),
        Type::Boolean => "boolean".into(),
        Type::Integer | Type::Number => "number".into(),
        Type::String => "string".into(),
        Type::NameOrTable => "string | Record<string, string>".into(),
        Type::List(entry) if matches!(**entry, Type::Nullable(_)) => format!("({})[]", annotation(entry)),
        Type::List(entry) => format!("{}[]", annotation(entry)),
        Type::Map(value) => format!("Record<string, {}>", annotation(value)),
        Type::Nullable(inner) => format!("{} | null", annotation(inner)),
        Type::Named(name) => name.clone(),
    }
}
