//! JSON that stays text. As a tree of values it would take up to a hundred times its size.

use std::any::Any;
use std::borrow::Cow;
use std::sync::Arc;

use bytes::Bytes;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;
use serde_json::value::RawValue;

/// By this keyword the kernel finds such fields in a schema, and then takes it out.
pub(crate) const MARK: &str = "x-kept-as-text";

struct Text {
    json: Box<RawValue>,
    _kept: Option<Box<dyn Any + Send + Sync>>,
}

/// Any JSON value, as a field of an input or output. Clones share the text, and so do the replies that hold it.
///
/// In an input it must be a named field, at any depth, and not inside a list or an enum.
#[derive(Clone)]
pub struct JsonText(Arc<Text>);

impl JsonText {
    pub fn parse(text: String) -> serde_json::Result<Self> {
        RawValue::from_string(text).map(Self::from)
    }

    pub fn of(value: &impl Serialize) -> serde_json::Result<Self> {
        serde_json::value::to_raw_value(value).map(Self::from)
    }

    /// `kept`, such as a share of a memory budget, is dropped once no clone and no reply holds the text.
    pub fn keeping(json: Box<RawValue>, kept: impl Any + Send + Sync) -> Self {
        Self(Arc::new(Text { json, _kept: Some(Box::new(kept)) }))
    }

    pub fn as_str(&self) -> &str {
        self.0.json.get()
    }

    /// What it says, if it is a string.
    pub fn to_plain_string(&self) -> Option<String> {
        serde_json::from_str(self.as_str()).ok()
    }

    /// Without a copy.
    pub fn to_bytes(&self) -> Bytes {
        Bytes::from_owner(self.clone())
    }
}

impl From<Box<RawValue>> for JsonText {
    fn from(json: Box<RawValue>) -> Self {
        Self(Arc::new(Text { json, _kept: None }))
    }
}

impl AsRef<[u8]> for JsonText {
    fn as_ref(&self) -> &[u8] {
        self.as_str().as_bytes()
    }
}

impl Serialize for JsonText {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        crate::encode::offering(self, || self.0.json.serialize(serializer))
    }
}

/// What stands for a field's text while the input is validated. It has the same JSON type, and one value inside.
pub(crate) fn stand_in(json: &str) -> serde_json::Result<Value> {
    match json.as_bytes().first() {
        Some(b'{') => Ok(Value::from_iter([("", json)])),
        Some(b'[') => Ok(Value::from([json])),
        _ => serde_json::from_str(json),
    }
}

/// The text that an object or a list was made to stand for.
pub(crate) fn stood_for(stand_in: &Value) -> Option<&str> {
    stand_in.get("").or(stand_in.get(0))?.as_str()
}

impl<'de> Deserialize<'de> for JsonText {
    /// Only from an operation's input, where the kernel has put a stand-in.
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Value::deserialize(deserializer)?;
        stood_for(&value).map_or_else(|| Self::of(&value), |text| Self::parse(text.into())).map_err(D::Error::custom)
    }
}

impl JsonSchema for JsonText {
    fn schema_name() -> Cow<'static, str> {
        "JsonText".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({MARK: true})
    }
}

/// A [`JsonText`] whose schema admits only an object.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct JsonObject(pub JsonText);

impl Default for JsonObject {
    fn default() -> Self {
        Self(JsonText::parse("{}".into()).expect("it is JSON"))
    }
}

impl JsonSchema for JsonObject {
    fn schema_name() -> Cow<'static, str> {
        "JsonObject".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": "object", "additionalProperties": true, MARK: true})
    }
}
