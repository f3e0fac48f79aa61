//! Reads the OpenAPI document into named types that each language can print.

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;

use super::text::pascal_case;

#[derive(Clone, PartialEq)]
pub enum Type {
    Any,
    Boolean,
    Integer,
    Number,
    String,
    /// A string, or a map of strings.
    NameOrTable,
    List(Box<Type>),
    Map(Box<Type>),
    Nullable(Box<Type>),
    Named(String),
}

#[derive(PartialEq)]
pub struct Field {
    pub name: String,
    pub description: String,
    pub required: bool,
    pub kind: Type,
}

#[derive(PartialEq)]
pub enum Shape {
    Record(Vec<Field>),
    Choice(Vec<String>),
    /// Each alternative with a name for it.
    Union(Vec<(String, Type)>),
    Alias(Type),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Input,
    Output,
}

pub struct Declaration {
    pub name: String,
    pub side: Side,
    pub shape: Shape,
}

pub struct Operation<'a> {
    pub id: &'a str,
    pub summary: &'a str,
    pub tier: &'a str,
    pub scope: &'a str,
    pub public: bool,
    pub needs_input: bool,
    pub media_types: Vec<&'a str>,
    pub input_schema: &'a Value,
    /// None for a raw operation.
    pub output_schema: Option<&'a Value>,
    pub input: String,
    pub output: Option<String>,
}

#[derive(Default)]
pub struct Api<'a> {
    pub operations: Vec<Operation<'a>>,
    /// A type comes after those it uses.
    pub declarations: Vec<Declaration>,
}

impl<'a> Api<'a> {
    pub fn read(document: &'a Value) -> Result<Self> {
        let mut api = Self::default();
        for (path, item) in document["paths"].as_object().context("no paths")? {
            api.read_operation(&item["post"]).with_context(|| format!("cannot generate types for {path}"))?;
        }
        Ok(api)
    }

    fn read_operation(&mut self, post: &'a Value) -> Result<()> {
        let text = |key: &str| post[key].as_str().with_context(|| format!("no {key}"));
        let (id, content) = (text("operationId")?, &post["responses"]["200"]["content"]);
        let input_schema = &post["requestBody"]["content"]["application/json"]["schema"];
        let output_schema = content["application/json"].get("schema");
        let input = format!("{}Input", pascal_case(id));
        let output = output_schema.map(|_| format!("{}Output", pascal_case(id)));
        self.read_root(&input, Side::Input, input_schema)?;
        if let Some((name, schema)) = output.as_ref().zip(output_schema) {
            self.read_root(name, Side::Output, schema)?;
        }
        self.operations.push(Operation {
            id,
            summary: text("summary")?,
            tier: text("x-side-effect")?,
            scope: text("x-required-scope")?,
            public: post["x-public"] == true,
            needs_input: post["requestBody"]["required"] == true,
            media_types: content.as_object().context("no content")?.keys().map(String::as_str).collect(),
            input_schema,
            output_schema,
            input,
            output,
        });
        Ok(())
    }

    /// An input is never an alias: in Rust, its type is what names the operation.
    fn read_root(&mut self, name: &str, side: Side, schema: &Value) -> Result<()> {
        let shape = match side {
            Side::Input => Shape::Record(self.read_fields(name, side, schema)?),
            Side::Output => match self.read_type(name, side, schema)? {
                _ if self.declarations.last().is_some_and(|last| last.name == name) => return Ok(()),
                other => Shape::Alias(other),
            },
        };
        self.push(name, side, shape)
    }

    fn read_type(&mut self, name: &str, side: Side, schema: &Value) -> Result<Type> {
        for keyword in ["$ref", "allOf", "prefixItems"] {
            ensure!(schema.get(keyword).is_none(), "{name} uses {keyword}, which the generator does not know");
        }
        let alternatives = one_or_many(schema.get("anyOf").or(schema.get("oneOf")));
        let (null_alternatives, alternatives): (Vec<_>, Vec<_>) =
            alternatives.iter().partition(|it| it["type"] == "null");
        let (null_types, types): (Vec<_>, Vec<_>) =
            one_or_many(schema.get("type")).iter().filter_map(Value::as_str).partition(|it| *it == "null");
        let choices = choices(schema);
        let kind = match (alternatives.as_slice(), types.as_slice()) {
            ([_, ..], _) if schema.get("properties").is_some() => bail!("{name} mixes fields and alternatives"),
            ([only], _) => self.read_type(name, side, only)?,
            ([_, _, ..], _) if choices.is_empty() => self.read_union(name, side, &alternatives)?,
            _ if !choices.is_empty() => self.declare(name, side, Shape::Choice(choices))?,
            (_, ["boolean"]) => Type::Boolean,
            (_, ["integer"]) => Type::Integer,
            (_, ["number"]) => Type::Number,
            (_, ["string"]) => Type::String,
            (_, ["string", "object"]) if schema["additionalProperties"]["type"] == "string" => Type::NameOrTable,
            (_, ["array"]) => Type::List(self.read_type(&format!("{name}Entry"), side, &schema["items"])?.into()),
            (_, ["object"]) if schema.get("properties").is_some() => {
                let fields = self.read_fields(name, side, schema)?;
                self.declare(name, side, Shape::Record(fields))?
            }
            (_, ["object"]) => {
                Type::Map(self.read_type(&format!("{name}Value"), side, &schema["additionalProperties"])?.into())
            }
            _ => return Ok(Type::Any),
        };
        let nullable = !null_alternatives.is_empty() || !null_types.is_empty();
        Ok(if nullable && !matches!(kind, Type::Nullable(_)) { Type::Nullable(kind.into()) } else { kind })
    }

    fn read_fields(&mut self, name: &str, side: Side, schema: &Value) -> Result<Vec<Field>> {
        let read = |(field, property): (&String, &Value)| {
            Ok(Field {
                name: field.clone(),
                description: property["description"].as_str().unwrap_or_default().into(),
                required: is_required(schema, field),
                kind: self.read_type(&format!("{name}{}", pascal_case(field)), side, property)?,
            })
        };
        properties(schema).map(read).collect()
    }

    fn read_union(&mut self, name: &str, side: Side, alternatives: &[&Value]) -> Result<Type> {
        let mut variants = Vec::new();
        for (index, alternative) in alternatives.iter().enumerate() {
            let label = label(alternative, alternatives).unwrap_or(format!("Variant{}", index + 1));
            let kind = self.read_type(&format!("{name}{label}"), side, alternative)?;
            variants.push((label, kind));
        }
        self.declare(name, side, Shape::Union(variants))
    }

    /// A shape seen before becomes an alias, so that a name never depends on which other operations exist.
    fn declare(&mut self, name: &str, side: Side, shape: Shape) -> Result<Type> {
        let first = self.declarations.iter().find(|it| it.side == side && it.shape == shape);
        let first = first.map(|it| Type::Named(it.name.clone()));
        self.push(name, side, first.clone().map_or(shape, Shape::Alias))?;
        Ok(first.unwrap_or(Type::Named(name.into())))
    }

    fn push(&mut self, name: &str, side: Side, shape: Shape) -> Result<()> {
        ensure!(self.declarations.iter().all(|it| it.name != name), "two types would be named {name}");
        self.declarations.push(Declaration { name: name.into(), side, shape });
        Ok(())
    }
}

/// The strings that a schema allows, if it lists them. An enum with documented values lists them as alternatives.
fn choices(schema: &Value) -> Vec<String> {
    let alternatives: Vec<_> = one_or_many(schema.get("oneOf")).iter().map(choices).collect();
    if !alternatives.is_empty() && alternatives.iter().all(|it| !it.is_empty()) {
        return alternatives.concat();
    }
    one_or_many(schema.get("enum").or(schema.get("const"))).iter().filter_map(Value::as_str).map(String::from).collect()
}

/// Names an alternative by its title, its tag, or the first field that it alone has.
fn label(schema: &Value, alternatives: &[&Value]) -> Option<String> {
    let tag = || properties(schema).find_map(|(_, property)| property["const"].as_str());
    let is_own = |field: &str| alternatives.iter().filter(|it| it["properties"].get(field).is_some()).count() == 1;
    let own_field = || properties(schema).find(|(field, _)| is_own(field)).map(|(field, _)| format!("with {field}"));
    let name = schema["title"].as_str().or(schema["const"].as_str()).or_else(tag).map(String::from);
    name.or_else(own_field).as_deref().map(pascal_case)
}

pub fn properties(schema: &Value) -> impl Iterator<Item = (&String, &Value)> {
    schema["properties"].as_object().into_iter().flatten()
}

pub fn is_required(schema: &Value, field: &str) -> bool {
    one_or_many(schema.get("required")).iter().any(|it| it == field)
}

pub fn one_or_many(value: Option<&Value>) -> &[Value] {
    match value {
        Some(Value::Array(values)) => values,
        other => other.map_or(&[], std::slice::from_ref),
    }
}
