//! Declaring an operation.

use std::any::Any;

use futures_util::future::BoxFuture;
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::parse::TextFields;
use crate::{Call, Guard, Host, Problem, Raw, Reply, Result, encode, input, schema};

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
    /// The units that it bills, beside the bytes of a raw reply or of one that goes out through a link.
    pub meters: &'static [&'static str],
    /// A spent budget of bytes does not stop it, though its bytes are billed.
    pub answers_over_budget: bool,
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

    /// For a caller that [accepts](crate::Request::accepts_encoded) JSON as bytes.
    fn into_encoded_reply(self) -> Result<Reply>
    where
        Self: Sized,
    {
        self.into_reply()
    }
}

impl<T: Serialize + JsonSchema + Send + 'static> Output for T {
    fn output_schema() -> Option<Value> {
        Some(schema::for_output::<T>())
    }

    fn into_reply(self) -> Result<Reply> {
        serde_json::to_value(self).map(Reply::Json).map_err(Problem::internal)
    }

    fn into_encoded_reply(self) -> Result<Reply> {
        let body = encode::json(&self).map_err(Problem::internal)?;
        Ok(Reply::Raw(Raw { body, ..Raw::new("application/json", "") }))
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
type Step<H, T> = Box<dyn for<'a> Fn(&'a mut Call<H>, AnyInput) -> BoxFuture<'a, Result<T>> + Send + Sync>;
type Extractor<T> = Box<dyn Fn(&AnyInput) -> T + Send + Sync>;

/// A declared operation, with its input and output types erased.
pub struct Operation<H: Host> {
    pub(crate) descriptor: Descriptor,
    pub(crate) parse: fn(&Value) -> Result<AnyInput>,
    pub(crate) claim: Option<Extractor<H::Claim>>,
    pub(crate) export: Option<Extractor<H::Export>>,
    /// Gives what the handler takes in place of the input alone.
    pub(crate) authorize: Option<Step<H, AnyInput>>,
    pub(crate) guard_exports: bool,
    pub(crate) traffic: Option<&'static (dyn Any + Send + Sync)>,
    pub(crate) text_fields: TextFields,
    pub(crate) handler: Step<H, Reply>,
}

/// Builds an [`Operation`] whose input is `I`. Each option of [`operation!`](crate::operation!) is a method here.
pub struct Declaration<H: Host, I> {
    operation: Operation<H>,
    input: std::marker::PhantomData<fn(I)>,
}

const OWN_INPUT: &str = "an operation is only given the input that it parsed";

fn reply(output: impl Output, encoded: bool) -> Result<Reply> {
    if encoded { output.into_encoded_reply() } else { output.into_reply() }
}

impl<H: Host, I: DeserializeOwned + JsonSchema + Send + 'static> Declaration<H, I> {
    pub fn new<O: Output>(
        id: &'static str,
        summary: &'static str,
        tier: Tier,
        scope: &'static str,
        handler: for<'a> fn(&'a mut Call<H>, I) -> BoxFuture<'a, Result<O>>,
    ) -> Self {
        let handle: Step<H, Reply> = Box::new(move |call, input| {
            let encoded = call.encoded;
            let output = handler(call, *input.downcast().expect(OWN_INPUT));
            Box::pin(async move { reply(output.await?, encoded) })
        });
        Self::handled_by::<O>(id, summary, tier, scope, handle)
    }

    /// The chain checks the [`Guard`] that `access` makes of the input, and gives its proof to the handler.
    pub fn guarded<P: 'static, G: Guard<H, Proof = P>, O: Output>(
        id: &'static str,
        summary: &'static str,
        tier: Tier,
        scope: &'static str,
        handler: for<'a> fn(&'a mut Call<H>, P, I) -> BoxFuture<'a, Result<O>>,
        access: fn(&I) -> G,
    ) -> Self {
        let handle: Step<H, Reply> = Box::new(move |call, authorized| {
            let (permit, input): (G::Permit, I) = *authorized.downcast().expect(OWN_INPUT);
            Box::pin(async move {
                let (encoded, proof) = (call.encoded, G::clear(permit, call).await?);
                let output = handler(call, proof, input);
                reply(output.await?, encoded)
            })
        });
        let mut declaration = Self::handled_by::<O>(id, summary, tier, scope, handle);
        let operation = &mut declaration.operation;
        (operation.descriptor.public, operation.guard_exports) = (G::PUBLIC, G::EXPORTS);
        operation.authorize = Some(Box::new(move |call, input| {
            let input: I = *input.downcast().expect(OWN_INPUT);
            let guard = access(&input);
            Box::pin(async move { Ok(Box::new((guard.authorize(call).await?, input)) as AnyInput) })
        }));
        declaration
    }

    fn handled_by<O: Output>(
        id: &'static str,
        summary: &'static str,
        tier: Tier,
        scope: &'static str,
        handler: Step<H, Reply>,
    ) -> Self {
        let mut input_schema = schema::for_input::<I>();
        let text_fields = TextFields::take_from(&mut input_schema);
        let descriptor = Descriptor {
            id,
            summary,
            tier,
            scope,
            public: false,
            produces: &[],
            meters: &[],
            answers_over_budget: false,
            media_types: &[],
            unlisted: false,
            large_body: false,
            input_schema,
            output_schema: O::output_schema(),
        };
        let operation = Operation {
            descriptor,
            parse: |value| Ok(Box::new(input::typed::<I>(value)?)),
            claim: None,
            export: None,
            authorize: None,
            guard_exports: false,
            traffic: None,
            text_fields,
            handler,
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

    /// Which of the host's traffic limits its calls count against. See [`Call::traffic_class`].
    pub fn traffic(mut self, class: &'static (impl Any + Send + Sync)) -> Self {
        self.operation.traffic = Some(class);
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

    /// For a public operation that must still answer when the budget of bytes is spent, as one that opens a link.
    pub fn answers_over_budget(mut self, answers: bool) -> Self {
        self.operation.descriptor.answers_over_budget = answers;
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
/// With `access` before `handler`, it is [guarded](Declaration::guarded).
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
        access: $access:expr, handler: $handler:path $(, $option:ident: $value:expr)* $(,)?
    ) => {
        $crate::inventory::submit! {
            $crate::Registration(|| {
                let declaration = $crate::Declaration::<$host, _>::guarded(
                    $id,
                    $summary,
                    $crate::Tier::$tier,
                    $scope,
                    |call, proof, input| Box::pin($handler(call, proof, input)),
                    $access,
                );
                Box::new(declaration$(.$option($value))*.finish())
            })
        }
    };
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
