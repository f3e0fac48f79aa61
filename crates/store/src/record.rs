//! Between Rust values and the columns of either database.

use std::borrow::Cow;

use postern_kernel::{JsonObject, JsonText};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sqlx::Row as _;

use crate::{Error, Result, Timestamp};

/// A null keeps its type, because PostgreSQL fixes a statement's types when it first sees it.
#[derive(Clone)]
pub enum Param<'a> {
    Text(Option<Cow<'a, str>>),
    Integer(Option<i64>),
    Real(Option<f64>),
    Boolean(Option<bool>),
    Bytes(Option<&'a [u8]>),
}

pub enum Row {
    Sqlite(sqlx::sqlite::SqliteRow),
    Postgres(sqlx::postgres::PgRow),
}

impl Row {
    pub(crate) fn get<T: FromColumn>(&self, name: &str) -> Result<T> {
        T::read(self, name)?.ok_or_else(|| Error::Fault(format!("column {name} is null")))
    }
}

pub trait ToParam {
    const NULL: Param<'static>;
    fn param(&self) -> Param<'_>;
}

pub trait FromColumn: Sized {
    fn read(row: &Row, name: &str) -> Result<Option<Self>>;
}

macro_rules! native_column {
    ($($type:ty => $variant:ident, |$value:ident| $param:expr;)*) => {$(
        impl ToParam for $type {
            const NULL: Param<'static> = Param::$variant(None);

            fn param(&self) -> Param<'_> {
                let $value = self;
                Param::$variant(Some($param))
            }
        }

        impl FromColumn for $type {
            fn read(row: &Row, name: &str) -> Result<Option<Self>> {
                Ok(match row {
                    Row::Sqlite(row) => row.try_get(name)?,
                    Row::Postgres(row) => row.try_get(name)?,
                })
            }
        }
    )*};
}

native_column! {
    String => Text, |text| text.into();
    i64 => Integer, |number| *number;
    f64 => Real, |number| *number;
    bool => Boolean, |flag| *flag;
    Vec<u8> => Bytes, |bytes| bytes;
}

impl ToParam for str {
    const NULL: Param<'static> = Param::Text(None);

    fn param(&self) -> Param<'_> {
        Param::Text(Some(self.into()))
    }
}

impl ToParam for [u8] {
    const NULL: Param<'static> = Param::Bytes(None);

    fn param(&self) -> Param<'_> {
        Param::Bytes(Some(self))
    }
}

impl<T: ToParam + ?Sized> ToParam for &T {
    const NULL: Param<'static> = T::NULL;

    fn param(&self) -> Param<'_> {
        T::param(self)
    }
}

impl<T: ToParam> ToParam for Option<T> {
    const NULL: Param<'static> = T::NULL;

    fn param(&self) -> Param<'_> {
        self.as_ref().map_or(T::NULL, T::param)
    }
}

impl<T: FromColumn> FromColumn for Option<T> {
    fn read(row: &Row, name: &str) -> Result<Option<Self>> {
        T::read(row, name).map(Some)
    }
}

impl ToParam for Timestamp {
    const NULL: Param<'static> = Param::Integer(None);

    fn param(&self) -> Param<'_> {
        Param::Integer(Some(self.micros()))
    }
}

impl FromColumn for Timestamp {
    fn read(row: &Row, name: &str) -> Result<Option<Self>> {
        Ok(i64::read(row, name)?.map(Self::from_micros))
    }
}

/// A column that holds JSON text.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(description = "")]
pub struct Json<T>(pub T);

impl<T> std::ops::Deref for Json<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: Serialize> ToParam for Json<T> {
    const NULL: Param<'static> = Param::Text(None);

    fn param(&self) -> Param<'_> {
        Param::Text(serde_json::to_string(&self.0).ok().map(Cow::Owned))
    }
}

impl<T: DeserializeOwned> FromColumn for Json<T> {
    fn read(row: &Row, name: &str) -> Result<Option<Self>> {
        let parsed = String::read(row, name)?.map(|text| serde_json::from_str(&text)).transpose();
        parsed.map_err(|error| not_json(name, error))
    }
}

impl ToParam for JsonText {
    const NULL: Param<'static> = Param::Text(None);

    fn param(&self) -> Param<'_> {
        self.as_str().param()
    }
}

impl FromColumn for JsonText {
    fn read(row: &Row, name: &str) -> Result<Option<Self>> {
        String::read(row, name)?.map(Self::parse).transpose().map_err(|error| not_json(name, error))
    }
}

impl ToParam for JsonObject {
    const NULL: Param<'static> = Param::Text(None);

    fn param(&self) -> Param<'_> {
        self.0.param()
    }
}

impl FromColumn for JsonObject {
    fn read(row: &Row, name: &str) -> Result<Option<Self>> {
        Ok(JsonText::read(row, name)?.map(Self))
    }
}

fn not_json(column: &str, error: serde_json::Error) -> Error {
    Error::Fault(format!("column {column} is not the JSON it should be: {error}"))
}

pub trait FromRow: Sized {
    fn from_row(row: &Row) -> Result<Self>;
}

/// A record that is one whole row of a table.
pub trait Table: FromRow + Send + Sync {
    const NAME: &'static str;
    const COLUMNS: &'static [&'static str];
    fn params(&self) -> Vec<Param<'_>>;
}

/// A table whose first column, `id`, is its key.
pub trait Keyed: Table {}

/// The start of a query for whole records.
pub(crate) fn select<T: Table>() -> String {
    format!("SELECT {} FROM {}", T::COLUMNS.join(", "), T::NAME)
}

macro_rules! params {
    ($($value:expr),* $(,)?) => { &[$($crate::record::ToParam::param(&$value)),*] };
}

/// A struct whose fields are columns of the same names: of a query's result, or `in` a table.
macro_rules! record {
    (
        $(#[$attribute:meta])*
        pub struct $name:ident { $($(#[$field_attribute:meta])* pub $field:ident: $type:ty,)* }
    ) => {
        $(#[$attribute])*
        #[derive(Clone)]
        pub struct $name { $($(#[$field_attribute])* pub $field: $type,)* }

        impl $crate::record::FromRow for $name {
            fn from_row(row: &$crate::record::Row) -> $crate::Result<Self> {
                Ok(Self { $($field: row.get(stringify!($field))?,)* })
            }
        }
    };
    (
        $(#[$attribute:meta])*
        pub struct $name:ident in $table:literal $(is $keyed:ident)? {
            $($(#[$field_attribute:meta])* pub $field:ident: $type:ty,)*
        }
    ) => {
        record! { $(#[$attribute])* pub struct $name { $($(#[$field_attribute])* pub $field: $type,)* } }

        impl $crate::Table for $name {
            const NAME: &'static str = $table;
            const COLUMNS: &'static [&'static str] = &[$(stringify!($field)),*];

            fn params(&self) -> Vec<$crate::record::Param<'_>> {
                vec![$($crate::record::ToParam::param(&self.$field)),*]
            }
        }

        $(impl $crate::$keyed for $name {})?
    };
}

/// An enum that is the same word in a column and in JSON.
macro_rules! word_enum {
    ($(#[$attribute:meta])* pub enum $name:ident { $($variant:ident = $word:literal,)* }) => {
        $(#[$attribute])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        pub enum $name { $(#[serde(rename = $word)] $variant,)* }

        impl $name {
            pub const ALL: &'static [Self] = &[$(Self::$variant),*];

            pub fn as_str(self) -> &'static str {
                match self { $(Self::$variant => $word,)* }
            }
        }

        impl $crate::record::ToParam for $name {
            const NULL: $crate::record::Param<'static> = $crate::record::Param::Text(None);

            fn param(&self) -> $crate::record::Param<'_> {
                self.as_str().param()
            }
        }

        impl $crate::record::FromColumn for $name {
            fn read(row: &$crate::record::Row, name: &str) -> $crate::Result<Option<Self>> {
                let Some(word) = String::read(row, name)? else { return Ok(None) };
                let known = Self::ALL.iter().copied().find(|variant| variant.as_str() == word);
                known.map(Some).ok_or_else(|| $crate::Error::Fault(format!("column {name} holds {word:?}")))
            }
        }
    };
}

record! {
    pub struct Count {
        pub count: i64,
    }
}

record! {
    pub struct Id {
        pub id: String,
    }
}

/// The places and values for an `IN` list. It is filled up with an id that nothing has, so that few statements are
/// ever prepared.
pub(crate) fn among(ids: &[impl AsRef<str>]) -> (String, Vec<Param<'_>>) {
    let count = ids.len().next_power_of_two();
    let params = ids.iter().map(AsRef::as_ref).chain(std::iter::repeat("")).take(count).map(str::param).collect();
    ((1..=count).map(|place| format!("${place}")).collect::<Vec<_>>().join(", "), params)
}
