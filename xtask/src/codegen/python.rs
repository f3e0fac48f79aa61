//! The Python SDK's `TypedDict`s and overloads.

use super::model::{Api, Declaration, Field, Operation, Shape, Type};
use super::text::{NOTICE, comment, join};

const KEYWORDS: &str = "and as assert async await break class continue def del elif else except finally for from \
    global if import in is lambda nonlocal not or pass raise return try while with yield";

pub fn types(api: &Api) -> String {
    format!(
        "# {NOTICE}\n\"\"\"The input and output of each operation.\"\"\"\n\n\
         from typing import Any, Literal, NotRequired, TypeAlias, TypedDict\n\n\n{}",
        join(&api.declarations, "\n\n", declaration)
    )
}

pub fn operations(api: &Api) -> String {
    let ids = |name: &str, keep: fn(&Operation) -> bool| {
        let ids = join(api.operations.iter().filter(|it| keep(it)), "", |it| format!("    {:?},\n", it.id));
        format!("{name} = {{\n{ids}}}\n")
    };
    format!(
        "# {NOTICE}\n\"\"\"What the clients know of each operation.\"\"\"\n\n\
         from abc import ABC, abstractmethod\nfrom collections.abc import Mapping\n\
         from typing import Any, Literal, overload\n\nfrom . import types\n\n{}{}{}\n\n{}\n\n{}",
        ids("PUBLIC", |it| it.public),
        ids("AUTHENTICATED", |it| !it.public),
        ids("RAW", |it| it.output.is_none()),
        typed_calls(api, "Operations", "", ""),
        typed_calls(api, "AsyncOperations", "async ", "await "),
    )
}

fn typed_calls(api: &Api, class: &str, r#async: &str, r#await: &str) -> String {
    let overloads = join(&api.operations, "", |it| {
        let default = if it.needs_input { "" } else { " = ..." };
        let output = it.output.as_ref().map_or("bytes".into(), |name| format!("types.{name}"));
        format!(
            "    @overload\n    {async}def op(\n        self, id: Literal[{:?}], body: types.{}{default}, /,\n        \
             *, idempotency_key: str | None = None,\n    ) -> {output}: ...\n",
            it.id, it.input
        )
    });
    let parameters = "\n        self, id: str, body: Mapping[str, Any] | None = None, /, *, \
                      idempotency_key: str | None = None,\n    ";
    format!(
        "class {class}(ABC):\n    @abstractmethod\n    {async}def call({parameters}) -> Any: ...\n\n\
         {overloads}    {async}def op({parameters}) -> Any:\n        \
         \"\"\"Call an operation by its id. It is `call`, with types for the ids of this version.\"\"\"\n        \
         return {await}self.call(id, body, idempotency_key=idempotency_key)\n"
    )
}

fn declaration(Declaration { name, shape, .. }: &Declaration) -> String {
    match shape {
        Shape::Record(fields) if fields.is_empty() => format!("class {name}(TypedDict):\n    pass\n"),
        // A keyword cannot name an attribute, so such a record takes the functional form.
        Shape::Record(fields) if fields.iter().any(|it| KEYWORDS.split(' ').any(|word| word == it.name)) => {
            let entries = join(fields, "", |it| format!("    {:?}: {},\n", it.name, field_type(it)));
            format!("{name} = TypedDict({name:?}, {{\n{entries}}})\n")
        }
        Shape::Record(fields) => {
            let line =
                |it: &Field| format!("{}    {}: {}\n", comment("    #: ", &it.description), it.name, field_type(it));
            format!("class {name}(TypedDict):\n{}", join(fields, "", line))
        }
        Shape::Choice(choices) => {
            format!(
                "{name}: TypeAlias = Literal[\n{}]\n",
                comment("    ", &join(choices, ", ", |it| format!("{it:?}")))
            )
        }
        Shape::Union(variants) => {
            format!("{name}: TypeAlias = (\n    {}\n)\n", join(variants, "\n    | ", |(_, kind)| annotation(kind)))
        }
        Shape::Alias(kind) => format!("{name}: TypeAlias = {}\n", annotation(kind)),
    }
}

fn field_type(field: &Field) -> String {
    if field.required { annotation(&field.kind) } else { format!("NotRequired[{}]", annotation(&field.kind)) }
}

fn annotation(kind: &Type) -> String {
    match kind {
        Type::Any => "Any".into(),
        Type::Boolean => "bool".into(),
        Type::Integer => "int".into(),
        Type::Number => "float".into(),
        Type::String => "str".into(),
        Type::NameOrTable => "str | dict[str, str]".into(),
        Type::List(entry) => format!("list[{}]", annotation(entry)),
        Type::Map(value) => format!("dict[str, {}]", annotation(value)),
        Type::Nullable(inner) => format!("{} | None", annotation(inner)),
        Type::Named(name) => name.clone(),
    }
}
