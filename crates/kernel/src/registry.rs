//! The set of operations, checked once at start-up.

use std::any::Any;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, OnceLock};

use jsonschema::Validator;

use crate::{Descriptor, Host, Operation, Tier, json_text, scope};

/// What [`operation!`](crate::operation!) gives to `inventory`: a maker of a boxed [`Operation`].
pub struct Registration(pub fn() -> Box<dyn Any>);

inventory::collect!(Registration);

#[derive(Debug)]
pub struct RegistryError {
    pub id: &'static str,
    pub fault: String,
}

impl fmt::Display for RegistryError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "operation {:?} {}", self.id, self.fault)
    }
}

impl std::error::Error for RegistryError {}

pub(crate) struct CheckedOperation<H: Host> {
    pub operation: Operation<H>,
    pub descriptor: Arc<Descriptor>,
    pub input: Validator,
    /// Compiled on first use, as only tests check outputs.
    pub output: OnceLock<Option<Validator>>,
}

pub struct Registry<H: Host> {
    operations: BTreeMap<&'static str, Arc<CheckedOperation<H>>>,
}

impl<H: Host> Registry<H> {
    /// Every operation that the program declares for `H`.
    pub fn collect() -> Result<Self, RegistryError> {
        let declared = inventory::iter::<Registration>.into_iter().filter_map(|entry| (entry.0)().downcast().ok());
        Self::new(declared.map(|operation| *operation))
    }

    pub fn new(operations: impl IntoIterator<Item = Operation<H>>) -> Result<Self, RegistryError> {
        let mut checked = BTreeMap::new();
        for operation in operations {
            let id = operation.descriptor.id;
            let refuse = |fault: String| RegistryError { id, fault };
            if let Some(fault) = inconsistency(&operation) {
                return Err(refuse(fault.into()));
            }
            let input = jsonschema::validator_for(&operation.descriptor.input_schema)
                .map_err(|error| refuse(format!("has an invalid input schema: {error}")))?;
            let descriptor = Arc::new(operation.descriptor.clone());
            let operation = CheckedOperation { operation, descriptor, input, output: OnceLock::new() };
            if checked.insert(id, Arc::new(operation)).is_some() {
                return Err(refuse("is declared twice".into()));
            }
        }
        Ok(Self { operations: checked })
    }

    pub fn descriptor(&self, id: &str) -> Option<&Descriptor> {
        self.operations.get(id).map(|it| &*it.descriptor)
    }

    /// Every operation, in order of id.
    pub fn all(&self) -> impl Iterator<Item = &Descriptor> {
        self.operations.values().map(|it| &*it.descriptor)
    }

    /// The operations that generic clients can call, in order of id.
    pub fn listed(&self) -> impl Iterator<Item = &Descriptor> {
        self.all().filter(|descriptor| !descriptor.unlisted)
    }

    pub(crate) fn get(&self, id: &str) -> Option<&Arc<CheckedOperation<H>>> {
        self.operations.get(id)
    }
}

fn inconsistency<H: Host>(operation: &Operation<H>) -> Option<&'static str> {
    let it = &operation.descriptor;
    let is_word = |word: &str| {
        word.starts_with(|c: char| c.is_ascii_lowercase())
            && word.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_')
    };
    let (exports, raw) = (it.tier == Tier::ShareExport, it.output_schema.is_none());
    let guarded = operation.authorize.is_some();
    let says_what_it_exports = operation.export.is_some() || operation.guard_exports;
    let rules = [
        (H::NEEDS_GUARDS && !guarded, "does not declare what it acts on"),
        (
            guarded && (operation.claim.is_some() || operation.export.is_some()),
            "has a guard, which leaves no room for a claim or an export",
        ),
        (it.input_schema.to_string().contains(json_text::MARK), "has a JsonText inside a list or an enum"),
        (!it.id.contains('.') || !it.id.split('.').all(is_word), "needs an id of lower-case words joined by dots"),
        (it.summary.trim().is_empty(), "has no summary"),
        (!scope::is_exact(it.scope), "needs a scope of the form resource:action"),
        (it.input_schema["type"] != "object", "must take a JSON object"),
        (exports && !says_what_it_exports, "is a share_export but does not say what it exports"),
        (!exports && says_what_it_exports, "exports but is not a share_export"),
        (it.tier == Tier::Read && !it.produces.is_empty(), "is a read but produces artifacts"),
        (it.tier == Tier::ExternalSpend && it.meters.is_empty(), "is an external_spend but meters nothing"),
        (it.public && matches!(it.tier, Tier::Destructive | Tier::ExternalSpend), "may not be public at its tier"),
        (raw && it.media_types.is_empty(), "answers with bytes but names no media type"),
        (!raw && !it.media_types.is_empty(), "names a media type but answers with JSON"),
        (raw && !it.public && it.tier != Tier::Read, "has side effects, but its bytes could not be replayed"),
    ];
    rules.into_iter().find(|(broken, _)| *broken).map(|(_, fault)| fault)
}
