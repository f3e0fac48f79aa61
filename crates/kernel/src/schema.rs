//! JSON Schemas from handler types.

use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use schemars::{JsonSchema, Schema};
use serde_json::{Value, json};

/// Every object with named fields is closed here, so that no input type can forget to refuse unknown ones.
pub(crate) fn for_input<T: JsonSchema>() -> Value {
    fn close(schema: &mut Schema) {
        if schema.get("properties").is_some() && schema.get("additionalProperties").is_none() {
            schema.insert("additionalProperties".into(), json!(false));
        }
    }
    let mut schema = generate::<T>(SchemaSettings::draft2020_12().with_transform(RecursiveTransform(close)));
    if schema["type"] == "object" && schema.get("properties").is_none() {
        schema["properties"] = json!({});
        schema["additionalProperties"] = json!(false);
    }
    schema
}

pub(crate) fn for_output<T: JsonSchema>() -> Value {
    let unmark = RecursiveTransform(|schema: &mut Schema| {
        schema.as_object_mut().map(|schema| schema.shift_remove(crate::json_text::MARK));
    });
    generate::<T>(SchemaSettings::draft2020_12().for_serialize().with_transform(unmark))
}

fn generate<T: JsonSchema>(settings: SchemaSettings) -> Value {
    // Inlined, a schema means the same on its own as inside an OpenAPI document.
    let settings = settings.with(|settings| {
        settings.inline_subschemas = true;
        settings.meta_schema = None;
    });
    let mut schema = settings.with_transform(RecursiveTransform(tidy)).into_generator().into_root_schema_for::<T>();
    schema.remove("title");
    schema.to_value()
}

fn tidy(schema: &mut Schema) {
    // `{}` means the same as `true`, which the OpenAPI parser of MCP gateways refuses.
    if schema.as_bool() == Some(true) {
        schema.ensure_object();
    }
    // Rust's number types are not formats that other tools know.
    let rust_number = |format: &str| ["uint", "int", "float", "double"].iter().any(|name| format.starts_with(name));
    if schema.get("format").and_then(Value::as_str).is_some_and(rust_number) {
        schema.remove("format");
    }
    if let Some(Value::String(description)) = schema.get_mut("description") {
        *description = description.replace('\n', " ");
    }
}
