//! Declaring an operation.

use std::any::Any;

use futures_util::future::BoxFuture;
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::{Call, Host, Problem, Raw, Reply, Result, input, schema};

/// How much an operation changes the world.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Tier {
    Read,
    Compute,
    ExternalSpend,
    ShareExport,
    Destructive,
}

/// All that is known of an operation without running it.
#[derive(Debug, Clone)]
pub struct Descriptor {
    pub id: &'static str,
    pub summary: &'static str,
    pub tier: Tier,
    pub scope: &'static str,
    pub public: bool,
    /// The kinds of artifact that it records provenance for.
    pub produces: &'static [&'static str],
    /// The units that it bills, beside the bytes of a raw reply.
    pub meters: &'static [&'static str],
    /// The media types of a raw operation, the usual one first.
    pub media_types: &'static [&'static str],
    /// It has a route of its own: it is not in OpenAPI and not served at `/v1/op`.
    pub unlisted: bool,
    /// It takes the larger of the two body limits.
    pub large_body: bool,
    pub input_schema: Value,
    /// None for a raw operation.
    pub output_schema: Option<Value>,
}

/// What a handler can return: any serialisable type with a schema, or [`Raw`].
pub trait Output: Send + 'static {
    fn output_schema() -> Option<Value>;
    fn into_reply(self) -> Result<Reply>;
}

impl<T: Serialize + JsonSchema + Send + 'static> Output for T {
    fn output_schema() -> Option<Value> {
        Some(schema::for_output::<T>())
    }

    fn into_reply(self) -> Result<Reply> {
        serde_json::to_value(self).map(Reply::Json).map_err(Problem::internal)
    }
}

impl Output for Raw {
    fn output_schema() -> Option<Value> {
        None
    }

    fn into_reply(self) -> Result<Reply> {
        Ok(Reply::Raw(self))
    }
}

type AnyInput = Box<dyn Any + Send>;
type Handler<H> = Box<dyn for<'a> Fn(&'a mut Call<H>, AnyInput) -> BoxFuture<'a, Result<Reply>> + Send + Sync>;
type Extractor<T> = Box<dyn Fn(&AnyInput) -> T + Send + Sync>;

/// A declared operation, with its input and output types erased.
pub struct Operation<H: Host> {
    pub(crate) descriptor: Descriptor,
    pub(crate) parse: fn(&Value) -> Result<AnyInput>,
    pub(crate) claim: Option<Extractor<H::Claim>>,
    pub(crate) export: Option<Extractor<H::Export>>,
    pub(crate) handler: Handler<H>,
}

/// Builds an [`Operation`] whose input is `I`. Each option of [`operation!`](crate::operation!) is a method here.
pub struct Declaration<H: Host, I> {
    operation: Operation<H>,
    input: std::marker::PhantomData<fn(I)>,
}

const OWN_INPUT: &str = "an operation is only given the input that it parsed";

impl<H: Host, I: DeserializeOwned + JsonSchema + Send + 'static> Declaration<H, I> {
    pub fn new<O: Output>(
        id: &'static str,
        summary: &'static str,
        tier: Tier,
        scope: &'static str,
        handler: for<'a> fn(&'a mut Call<H>, I) -> BoxFuture<'a, Result<O>>,
    ) -> Self {
        let descriptor = Descriptor {
            id,
            summary,
            tier,
            scope,
            public: false,
            produces: &[],
            meters: &[],
            media_types: &[],
            unlisted: false,
            large_body: false,
            input_schema: schema::for_input::<I>(),
            output_schema: O::output_schema(),
        };
        let operation = Operation {
            descriptor,
            parse: |value| Ok(Box::new(input::typed::<I>(value)?)),
            claim: None,
            export: None,
            handler: Box::new(move |call, input| {
                let output = handler(call, *input.downcast().expect(OWN_INPUT));
                Box::pin(async move { output.await?.into_reply() })
            }),
        };
        Self { operation, input: std::marker::PhantomData }
    }

    /// Needs no credential. The chain redeems what `claim` finds in the input before the handler runs.
    pub fn public(mut self, claim: fn(&I) -> H::Claim) -> Self {
        self.operation.descriptor.public = true;
        self.operation.claim = Some(Box::new(move |input| claim(input.downcast_ref().expect(OWN_INPUT))));
        self
    }

    /// Required of `share_export`. The chain clears what `export` finds in the input before the handler runs.
    pub fn exports(mut self, export: fn(&I) -> H::Export) -> Self {
        self.operation.export = Some(Box::new(move |input| export(input.downcast_ref().expect(OWN_INPUT))));
        self
    }

    pub fn produces(mut self, kinds: &'static [&'static str]) -> Self {
        self.operation.descriptor.produces = kinds;
        self
    }

    pub fn meters(mut self, units: &'static [&'static str]) -> Self {
        self.operation.descriptor.meters = units;
        self
    }

    pub fn media_types(mut self, media_types: &'static [&'static str]) -> Self {
        self.operation.descriptor.media_types = media_types;
        self
    }

    pub fn unlisted(mut self, unlisted: bool) -> Self {
        self.operation.descriptor.unlisted = unlisted;
        self
    }

    pub fn large_body(mut self, large_body: bool) -> Self {
        self.operation.descriptor.large_body = large_body;
        self
    }

    pub fn finish(self) -> Operation<H> {
        self.operation
    }
}

/// Declares an operation and adds it to the registry of its host. Options are the methods of [`Declaration`].
///
/// ```
/// use postern_kernel::{Call, Result, memory::MemoryHost, operation};
///
/// #[derive(serde::Deserialize, schemars::JsonSchema)]
/// struct Input {
///     name: String,
/// }
///
/// async fn greet(_: &mut Call<MemoryHost>, input: Input) -> Result<String> {
///     Ok(format!("Hello, {}", input.name))
/// }
///
/// operation! {
///     host: MemoryHost,
///     id: "greetings.make",
///     summary: "Greet someone",
///     tier: Read,
///     scope: "greetings:read",
///     handler: greet,
/// }
///
/// let registry = postern_kernel::Registry::<MemoryHost>::collect().unwrap();
/// assert!(registry.descriptor("greetings.make").is_some());
/// ```
#[macro_export]
macro_rules! operation {
    (
        host: $host:ty, id: $id:expr, summary: $summary:expr, tier: $tier:ident, scope: $scope:expr,
        handler: $handler:path $(, $option:ident: $value:expr)* $(,)?
    ) => {
        $crate::inventory::submit! {
            $crate::Registration(|| {
                let declaration = $crate::Declaration::<$host, _>::new(
                    $id,
                    $summary,
                    $crate::Tier::$tier,
                    $scope,
                    |call, input| Box::pin($handler(call, input)),
                );
                Box::new(declaration$(.$option($value))*.finish())
            })
        }
    };
}
