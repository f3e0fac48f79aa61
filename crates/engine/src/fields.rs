//! Types for the fields of inputs and outputs that many operations have.

use std::borrow::Cow;

use postern_kernel::{Problem, Result};
pub use postern_mail::check_address;
use postern_store::Window;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

/// Text of `MIN` to `MAX` characters. It has no NUL, which PostgreSQL cannot store.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Text<const MIN: usize, const MAX: usize>(pub String);

pub type Id = Text<0, 256>;
pub type Name = Text<1, 1024>;
pub type Short = Text<0, 256>;
pub type Prose = Text<0, 10_000>;

impl<const MIN: usize, const MAX: usize> JsonSchema for Text<MIN, MAX> {
    fn schema_name() -> Cow<'static, str> {
        format!("Text{MIN}To{MAX}").into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        let mut schema = json_schema!({"type": "string", "maxLength": MAX, "pattern": "^[^\\x00]*$"});
        if MIN > 0 {
            schema.insert("minLength".into(), MIN.into());
        }
        schema
    }
}

impl<const MIN: usize, const MAX: usize> std::ops::Deref for Text<MIN, MAX> {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl<const MIN: usize, const MAX: usize> From<Text<MIN, MAX>> for String {
    fn from(text: Text<MIN, MAX>) -> Self {
        text.0
    }
}

/// A bare mail address, in lower case. It may be written as `Name <address>`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(transparent)]
pub struct Email(pub String);

impl<'de> Deserialize<'de> for Email {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        let named = text.trim().strip_suffix('>').and_then(|text| text.rsplit_once('<'));
        // What stands before it must not be a second address.
        let is_name = |name: &str| {
            let quoted = name.trim().strip_prefix('"').and_then(|name| name.strip_suffix('"'));
            !name.contains(char::is_control) && quoted.map_or(!name.contains(['@', '<']), |name| !name.contains('"'))
        };
        let address =
            named.filter(|(name, _)| is_name(name)).map_or(&*text, |(_, address)| address).trim().to_lowercase();
        let plain = !address.contains(|c: char| c.is_control() || c.is_whitespace() || "\"<>,[]".contains(c));
        match check_address(&address) {
            Ok(()) if plain => Ok(Self(address)),
            _ => Err(serde::de::Error::custom("Must be one mail address, such as ana@example.org")),
        }
    }
}

impl JsonSchema for Email {
    fn schema_name() -> Cow<'static, str> {
        "Email".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": "string", "format": "email", "maxLength": 254})
    }
}

/// Keeps the first of each.
pub fn distinct_addresses(emails: Vec<Email>) -> Vec<String> {
    let mut seen = std::collections::HashSet::new();
    emails.into_iter().map(|email| email.0).filter(|address| seen.insert(address.clone())).collect()
}

// A field where null differs from absent. Needs `#[serde(default)]`.
#[derive(Debug, Clone, Default)]
pub enum Patch<T> {
    #[default]
    Absent,
    Null,
    Value(T),
}

impl<T> Patch<T> {
    /// None if the field was absent.
    pub fn given(self) -> Option<Option<T>> {
        match self {
            Self::Absent => None,
            Self::Null => Some(None),
            Self::Value(value) => Some(Some(value)),
        }
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Patch<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Option::deserialize(deserializer)?.map_or(Self::Null, Self::Value))
    }
}

impl<T: JsonSchema> JsonSchema for Patch<T> {
    fn schema_name() -> Cow<'static, str> {
        format!("Patch{}", T::schema_name()).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        Option::<T>::json_schema(generator)
    }
}

/// A whole number from `MIN` to `MAX`.
#[derive(Debug, Clone, Copy)]
pub struct Int<const MIN: i64, const MAX: i64>(pub i64);

pub type Limit = Int<1, 1000>;
pub type Offset = Int<0, 1_000_000_000>;
pub type Rank = Int<-1_000_000_000, 1_000_000_000>;

impl<'de, const MIN: i64, const MAX: i64> Deserialize<'de> for Int<MIN, MAX> {
    /// The schema has checked the range, and to it `3.0` is an integer too.
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        f64::deserialize(deserializer).map(|number| Self(number as i64))
    }
}

impl<const MIN: i64, const MAX: i64> JsonSchema for Int<MIN, MAX> {
    fn schema_name() -> Cow<'static, str> {
        format!("Int{MIN}To{MAX}").into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": "integer", "minimum": MIN, "maximum": MAX})
    }
}

/// GeoJSON's positions, without their heights.
pub(crate) fn places(positions: &[Value]) -> Option<Vec<[f64; 2]>> {
    let place = |position: &Value| match position.as_array()?.as_slice() {
        [longitude, latitude, rest @ ..] if rest.iter().all(Value::is_number) => {
            Some([longitude.as_f64()?, latitude.as_f64()?])
        }
        _ => None,
    };
    positions.iter().map(place).collect()
}

pub fn window(limit: Option<Limit>, offset: Option<Offset>) -> Window {
    Window { limit: limit.map_or(100, |limit| limit.0), offset: offset.map_or(0, |offset| offset.0) }
}

#[derive(Serialize, JsonSchema)]
pub struct Done {
    pub ok: bool,
    pub id: String,
}

impl Done {
    pub fn with(id: impl Into<String>) -> Self {
        Self { ok: true, id: id.into() }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct List<T> {
    pub items: Vec<T>,
    /// How many there are on all pages.
    pub total: i64,
}

impl<T> FromIterator<T> for List<T> {
    fn from_iter<I: IntoIterator<Item = T>>(all: I) -> Self {
        let items: Vec<T> = all.into_iter().collect();
        Self { total: items.len() as i64, items }
    }
}

// One page of many.
#[derive(Serialize, JsonSchema)]
pub struct History<T> {
    pub items: Vec<T>,
    /// Pass it as `cursor` for the next page. Null on the last.
    pub next_cursor: Option<String>,
}

/// The id to read a history back from.
pub fn history_start(cursor: Option<&Id>) -> Result<&str> {
    match cursor {
        // Sorts after every id.
        None => Ok("~"),
        Some(id) if id.len() == 36 && id.bytes().all(|byte| byte.is_ascii_hexdigit() || byte == b'-') => Ok(id),
        Some(_) => Err(Problem::invalid("cursor", "Not a cursor that this operation gave")),
    }
}

impl<T> History<T> {
    /// `items` was read with one more than `limit`, to learn whether a page follows.
    pub fn page(mut items: Vec<T>, limit: i64, cursor_of: impl Fn(&T) -> String) -> Self {
        let more = items.len() as i64 > limit;
        items.truncate(limit as usize);
        Self { next_cursor: items.last().filter(|_| more).map(cursor_of), items }
    }
}

/// Changes a field if the input gave a value for it.
pub fn set<T>(field: &mut T, given: Option<T>) {
    if let Some(value) = given {
        *field = value;
    }
}
