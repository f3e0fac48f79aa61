//! From a parsed body to a handler's input type, with errors that name the field and never echo a value.

use jsonschema::error::ValidationErrorKind as Kind;
use jsonschema::{ValidationError, Validator};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::{FieldError, Problem, Result};

const MOST_ERRORS: usize = 20;
const LONGEST_ECHOED_NAME: usize = 80;

pub(crate) fn validate(validator: &Validator, input: &Value) -> Result<()> {
    if validator.is_valid(input) {
        return Ok(());
    }
    let mut fields = Vec::new();
    for error in validator.iter_errors(input).take(MOST_ERRORS) {
        explain(&error, &mut fields);
    }
    fields.truncate(MOST_ERRORS);
    Err(Problem::invalid_fields(fields))
}

fn explain(error: &ValidationError<'_>, fields: &mut Vec<FieldError>) {
    let path = error.instance_path().as_str().replace('/', ".");
    let here = |kind, msg: String| FieldError::new(&path, kind, msg);
    let named = |name: &str, kind, msg: &str| {
        let mut field = here(kind, msg.into());
        field.loc.push(json!(name.chars().take(LONGEST_ECHOED_NAME).collect::<String>()));
        field
    };
    match error.kind() {
        Kind::Required { property } => {
            fields.push(named(property.as_str().unwrap_or_default(), "missing", "Field required"));
        }
        Kind::AdditionalProperties { unexpected } | Kind::UnevaluatedProperties { unexpected } => {
            let unexpected = unexpected.iter().take(MOST_ERRORS);
            fields.extend(unexpected.map(|name| named(name, "extra_forbidden", "Unknown field")));
        }
        Kind::AnyOf { context } | Kind::OneOfNotValid { context } => {
            let choices: Vec<_> = context.iter().flatten().flat_map(constants).collect();
            match context.first() {
                Some(first) if choices.is_empty() => first.iter().for_each(|error| explain(error, fields)),
                _ => fields.push(here("enum", format!("Must be one of {}", choices.join(", ")))),
            }
        }
        Kind::Enum { .. } => fields.push(here("enum", format!("Must be one of {}", constants(error).join(", ")))),
        Kind::Pattern { .. } if error.instance().as_str().is_some_and(|text| text.contains('\0')) => {
            fields.push(here("string_pattern_mismatch", "Must not contain a NUL character".into()));
        }
        kind => {
            let kind = match kind {
                Kind::Type { .. } => "type_error",
                Kind::MinLength { .. } => "string_too_short",
                Kind::MaxLength { .. } => "string_too_long",
                Kind::Pattern { .. } => "string_pattern_mismatch",
                _ => "value_error",
            };
            fields.push(here(kind, error.masked_with("The value").to_string()));
        }
    }
}

/// The values that would have been accepted, where the schema lists them.
fn constants(error: &ValidationError<'_>) -> Vec<String> {
    match error.kind() {
        Kind::Constant { expected_value } => vec![expected_value.to_string()],
        Kind::Enum { options } => options.as_array().into_iter().flatten().map(Value::to_string).collect(),
        Kind::AnyOf { context } | Kind::OneOfNotValid { context } => {
            context.iter().flatten().flat_map(constants).collect()
        }
        _ => Vec::new(),
    }
}

/// Runs after the schema has passed, so what fails here is a number out of range or a type's own rule.
pub(crate) fn typed<T: DeserializeOwned>(input: &Value) -> Result<T> {
    serde_path_to_error::deserialize(input).map_err(|error| {
        let (path, fault) = (error.path().to_string().replace('[', ".").replace(']', ""), error.inner().to_string());
        let lost = error.path().iter().next().is_none();
        Problem::invalid(lost.then(|| field_at_fault::<T>(input, &fault)).flatten().unwrap_or(&path), fault)
    })
}

/// Serde loses the path inside a flattened struct, so the field is found by leaving fields out until the fault goes.
fn field_at_fault<'a, T: DeserializeOwned>(input: &'a Value, fault: &str) -> Option<&'a str> {
    let fields = input.as_object()?;
    let mut rest = fields.clone();
    for name in fields.keys() {
        let value = rest.remove(name)?;
        match T::deserialize(&rest).map_err(|error| error.to_string()) {
            Err(other) if other == fault => {}
            Err(other) if other.starts_with("missing field") => drop(rest.insert(name.clone(), value)),
            _ => return Some(name),
        }
    }
    None
}
