//! The one path that every call takes.

use std::any::Any;
use std::collections::HashMap;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Instant;

use futures_util::FutureExt;
use serde_json::Value;
use tokio_util::task::TaskTracker;

use crate::parse::{self, Parser};
use crate::registry::CheckedOperation;
use crate::reply::new_request_id;
use crate::request::Input;
use crate::{
    Allowance, Attribution, Call, Caller, Commit, Descriptor, Host, IdempotentCall, Principal, Problem, Raw, RawBody,
    Registry, Reply, Request, Reservation, Response, Result, Tier, billing, budget, input,
};

const LONGEST_IDEMPOTENCY_KEY: usize = 255;
const MOST_MEMBERS_OF_INVALID_INPUT: usize = 64;
/// Checking a larger output would take the memory that encoding it saves.
const LARGEST_CHECKED_OUTPUT: usize = 1 << 20;

#[derive(Debug, Clone)]
pub struct Options {
    pub body_bytes: usize,
    pub large_body_bytes: usize,
    /// Replaces either body limit for the operation with this id.
    pub body_bytes_by_operation: HashMap<String, usize>,
    pub max_depth: usize,
    /// Fail a call whose output breaks its schema. For tests.
    pub check_outputs: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            body_bytes: 1 << 20,
            large_body_bytes: 8 << 20,
            body_bytes_by_operation: HashMap::new(),
            max_depth: 64,
            check_outputs: cfg!(debug_assertions),
        }
    }
}

pub struct Kernel<H: Host> {
    host: Arc<H>,
    registry: Registry<H>,
    options: Options,
    running: TaskTracker,
}

/// What the steps of one call hand on, kept outside of them so that it survives a panic.
struct Progress<H: Host> {
    allowance: Option<Allowance>,
    lease: Option<H::Lease>,
    replayed: bool,
}

impl<H: Host> Kernel<H> {
    pub fn new(host: Arc<H>, registry: Registry<H>, options: Options) -> Arc<Self> {
        Arc::new(Self { host, registry, options, running: TaskTracker::new() })
    }

    pub fn host(&self) -> &Arc<H> {
        &self.host
    }

    pub fn registry(&self) -> &Registry<H> {
        &self.registry
    }

    pub fn body_limit(&self, operation: &Descriptor) -> usize {
        let usual = if operation.large_body { self.options.large_body_bytes } else { self.options.body_bytes };
        self.options.body_bytes_by_operation.get(operation.id).copied().unwrap_or(usual)
    }

    /// Calls an operation in process as `principal`.
    pub async fn op(self: &Arc<Self>, principal: H::Principal, id: &str, input: Value) -> Result<Value> {
        self.call(Request::new(id, input).by(Caller::Principal(principal))).await.json()
    }

    pub async fn call(self: &Arc<Self>, request: Request<H>) -> Response {
        let Some(checked) = self.registry.get(&request.operation).cloned() else {
            return Response::refused(Problem::unknown_operation());
        };
        if checked.descriptor.tier == Tier::Read && checked.descriptor.output_schema.is_none() {
            return self.run(&checked, request).await;
        }
        // In a task of its own, a call that may write is finished and audited even if its caller hangs up.
        let kernel = Arc::clone(self);
        let task = self.running.spawn(async move { kernel.run(&checked, request).await });
        task.await.unwrap_or_else(|error| Response::refused(Problem::internal(error)))
    }

    /// Waits for calls whose callers have gone.
    pub async fn drain(&self) {
        self.running.close();
        self.running.wait().await;
    }

    async fn run(&self, checked: &CheckedOperation<H>, request: Request<H>) -> Response {
        let started = Instant::now();
        let Request {
            caller, idempotency_key, address, transfer, if_match, accepts_encoded, attachment, input, ..
        } = request;
        let mut call = Call {
            host: Arc::clone(&self.host),
            descriptor: Arc::clone(&checked.descriptor),
            request_id: new_request_id(),
            address,
            traffic: checked.operation.traffic,
            transfer,
            if_match,
            encoded: accepts_encoded,
            attachment,
            principal: None,
            pass: None,
            clearance: None,
            transaction: None,
            attribution: Attribution::default(),
            subject: None,
            artifacts: Vec::new(),
            usage: Vec::new(),
            budget: None,
            uncertain_units: &[],
            sequels: Vec::new(),
        };
        let mut progress = Progress { allowance: None, lease: None, replayed: false };
        let steps = self.steps(checked, &mut call, &mut progress, caller, input, idempotency_key.as_deref());
        let result = AssertUnwindSafe(steps).catch_unwind().await;
        let mut result = result.unwrap_or_else(|_| Err(Problem::internal("the call panicked")));
        if let Err(problem) = &mut result {
            Box::pin(self.refuse(&mut call, &mut progress, problem)).await;
        }
        self.report(&call, &result, started);
        Response { request_id: call.request_id, result, allowance: progress.allowance, replayed: progress.replayed }
    }

    /// Undoes a call that failed, and audits it. A refusal that met no traffic limit meets one here.
    async fn refuse(&self, call: &mut Call<H>, progress: &mut Progress<H>, problem: &mut Problem) {
        call.roll_back();
        if let Some(lease) = progress.lease.take() {
            self.host.release(lease).await;
        }
        let writes = call.descriptor.tier != Tier::Read;
        if progress.allowance.is_none() && (matches!(problem.status(), 401 | 403) || writes && problem.status() < 500) {
            progress.allowance = H::throttle_refusal(call).await;
            if let Err(limited) = within_limit(progress.allowance) {
                *problem = limited;
            }
        }
        // A 429 on a public call that was within its traffic limit is a claim refused unseen.
        let locked_out = problem.status() == 429 && progress.allowance.is_none_or(|allowance| allowance.admitted);
        if writes || problem.status() == 401 || locked_out {
            self.host.audit_failure(call.audit_entry(problem.status(), Some(problem.code())));
        }
    }

    /// The steps that a tile skips are boxed, so that their state is not copied about with every call.
    async fn steps(
        &self,
        checked: &CheckedOperation<H>,
        call: &mut Call<H>,
        progress: &mut Progress<H>,
        caller: Caller<H>,
        input: Input,
        idempotency_key: Option<&str>,
    ) -> Result<Reply> {
        let (operation, descriptor) = (&checked.operation, &*checked.descriptor);
        let credential = if descriptor.public { None } else { authenticate_and_check_scope(call, caller).await? };

        let (input, typed) = match self.read(checked, input).await {
            Ok(input) => check_input(checked, input),
            Err(problem) => (Value::Null, Err(problem)),
        };
        progress.allowance = H::throttle(call, &input).await;
        within_limit(progress.allowance)?;
        let mut typed = typed?;

        if let Some(authorize) = &operation.authorize {
            typed = authorize(call, typed).await?;
        } else if let Some(claim) = &operation.claim {
            call.pass = Some(H::redeem(call, claim(&typed)).await?);
        }

        // A replay of a read or of a public call would outlive a revocation.
        if let Some(key) = idempotency_key.filter(|_| descriptor.tier != Tier::Read && !descriptor.public) {
            let principal = call.principal()?.clone();
            let repeatable = idempotent_call(principal.id(), checked, key, &input, credential.as_deref())?;
            match Box::pin(self.host.reserve(repeatable)).await? {
                // The host stores the output as a value.
                Reservation::Fresh(lease) => (progress.lease, call.encoded) = (Some(lease), false),
                Reservation::Replay(first) => {
                    self.commit(call, (200, Some("replayed")), None).await?;
                    progress.replayed = true;
                    return Ok(Reply::Json(first));
                }
            }
        }
        drop(input);
        budget::admit(call).await?;

        if let Some(export) = &operation.export {
            call.clearance = Some(Box::pin(H::clear(call, export(&typed))).await?);
        }
        let mut reply = (operation.handler)(call, typed).await?;
        check_declarations(call)?;
        if self.options.check_outputs {
            check_output(checked, &reply)?;
        }
        budget::confirm(call, budget::stream_length(call, &reply)).await?;
        let (status, replay) = match &reply {
            Reply::Json(value) => (200, progress.lease.as_ref().zip(Some(value))),
            Reply::Raw(raw) => (raw.status, None),
        };
        self.commit(call, (status, None), replay).await?;
        billing::bill(call, &mut reply).await;
        for sequel in std::mem::take(&mut call.sequels) {
            sequel(call).await;
        }
        Ok(reply)
    }

    async fn read(&self, checked: &CheckedOperation<H>, input: Input) -> Result<Value> {
        let (parser, fields) =
            (Parser { max_depth: self.options.max_depth, max_values: H::MAX_VALUES }, &checked.operation.text_fields);
        match input {
            Input::Parsed(value) if fields.is_empty() => Ok(value),
            Input::Parsed(value) => parser.parse(value.to_string().as_bytes(), fields),
            Input::Unparsed(body) => parser.parse(&body, fields),
            Input::Unread(body) => parser.parse(&body.await?, fields),
        }
    }

    async fn commit(
        &self,
        call: &mut Call<H>,
        (status, code): (u16, Option<&'static str>),
        replay: Option<(&H::Lease, &Value)>,
    ) -> Result<()> {
        let transaction = call.transaction.take();
        let audit = (call.descriptor.tier != Tier::Read).then(|| call.audit_entry(status, code));
        if transaction.is_none() && audit.is_none() && replay.is_none() {
            return Ok(());
        }
        let (request_id, attribution, artifacts) = (&*call.request_id, &call.attribution, &*call.artifacts);
        Box::pin(self.host.commit(Commit { transaction, request_id, attribution, artifacts, audit, replay })).await
    }

    fn report(&self, call: &Call<H>, result: &Result<Reply>, started: Instant) {
        let elapsed = started.elapsed();
        let status = match result {
            Ok(Reply::Json(_)) => 200,
            Ok(Reply::Raw(raw)) => raw.status,
            Err(problem) => problem.status(),
        };
        self.host.observe(&call.descriptor, status, elapsed);
        // The operation's id and never a URL or an input: those hold tokens and passwords.
        let (request_id, op, ms) = (&*call.request_id, call.descriptor.id, elapsed.as_millis() as u64);
        match result {
            Err(problem) if status >= 500 => {
                tracing::error!(request_id, op, status, ms, code = problem.code(), cause = problem.cause(), "failed");
            }
            // A map makes hundreds of these, and a flood thousands.
            Err(problem) if status == 429 => tracing::debug!(request_id, op, status, code = problem.code(), "refused"),
            Ok(_) if call.descriptor.tier == Tier::Read && call.descriptor.output_schema.is_none() => {
                tracing::debug!(request_id, op, status, ms, "ok")
            }
            Err(problem) => tracing::info!(request_id, op, status, ms, code = problem.code(), "refused"),
            Ok(_) => tracing::info!(request_id, op, status, ms, "ok"),
        }
    }
}

/// Returns the credential that was used, if any.
async fn authenticate_and_check_scope<H: Host>(call: &mut Call<H>, caller: Caller<H>) -> Result<Option<String>> {
    let (principal, credential) = match caller {
        Caller::Anonymous => {
            let detail = "Send a credential as `Authorization: Bearer …` or `X-API-Key`";
            return Err(Problem::new(401, "missing_credential", detail));
        }
        Caller::Principal(principal) => (principal, None),
        Caller::Credential(credential) => match Box::pin(H::authenticate(call, &credential)).await? {
            Some(principal) => (principal, Some(credential)),
            None => {
                return Err(Problem::new(401, "invalid_credential", "The credential is unknown, expired or revoked"));
            }
        },
    };
    let scope = call.descriptor.scope;
    let allowed = principal.has_scope(scope);
    call.attribution.organization_id = Some(principal.organization_id().into());
    call.principal = Some(principal);
    if !allowed {
        return Err(Problem::forbidden("missing_scope", format!("This operation needs the scope {scope}")));
    }
    Ok(credential)
}

/// The input for the traffic limit to look at, and the handler's type or the fault, which is told after that limit.
fn check_input<H: Host>(checked: &CheckedOperation<H>, mut input: Value) -> (Value, Result<Box<dyn Any + Send>>) {
    let typed = input::validate(&checked.input, &input).and_then(|()| (checked.operation.parse)(&input));
    if typed.is_err() {
        // The limit may make the call wait, and what fits no schema can be a hundred times its size in memory.
        let members = input.as_object().into_iter().flatten().filter(|(_, it)| !it.is_array() && !it.is_object());
        input =
            members.take(MOST_MEMBERS_OF_INVALID_INPUT).map(|(name, member)| (name.clone(), member.clone())).collect();
    }
    (input, typed)
}

fn within_limit(allowance: Option<Allowance>) -> Result<()> {
    let Some(spent) = allowance.filter(|allowance| !allowance.admitted) else { return Ok(()) };
    Err(Problem::rate_limited(
        "rate_limited",
        format!("More than {} calls in a minute", spent.limit),
        spent.reset_seconds,
    ))
}

fn idempotent_call<'a, H: Host>(
    principal_id: &'a str,
    checked: &CheckedOperation<H>,
    key: &'a str,
    input: &Value,
    credential: Option<&'a str>,
) -> Result<IdempotentCall<'a>> {
    if key.is_empty() || key.len() > LONGEST_IDEMPOTENCY_KEY {
        let detail = format!("An Idempotency-Key has 1 to {LONGEST_IDEMPOTENCY_KEY} bytes");
        return Err(Problem::bad_request("invalid_idempotency_key", detail));
    }
    let canonical_input = parse::canonical(input, &checked.operation.text_fields).map_err(Problem::internal)?;
    Ok(IdempotentCall { principal_id, operation: checked.descriptor.id, key, canonical_input, credential })
}

/// A handler that strays from its declaration fails, and its transaction with it.
fn check_declarations<H: Host>(call: &Call<H>) -> Result<()> {
    let declared = &call.descriptor;
    if !declared.produces.is_empty() && call.artifacts.is_empty() {
        return Err(Problem::internal("the operation declares an artifact and recorded none"));
    }
    if let Some(artifact) = call.artifacts.iter().find(|it| !declared.produces.contains(&it.entity.kind)) {
        return Err(Problem::internal(format!("the artifact kind {} is not declared", artifact.entity.kind)));
    }
    if declared.tier == Tier::ExternalSpend && call.usage.is_empty() {
        return Err(Problem::internal("the operation spends and metered nothing"));
    }
    match call.usage.iter().find(|(unit, _)| !declared.meters.contains(unit)) {
        Some((unit, _)) => Err(Problem::internal(format!("the unit {unit} is not declared"))),
        None => Ok(()),
    }
}

fn check_output<H: Host>(checked: &CheckedOperation<H>, reply: &Reply) -> Result<()> {
    let Some(schema) = &checked.descriptor.output_schema else { return Ok(()) };
    let value = match reply {
        Reply::Json(value) => value,
        Reply::Raw(Raw { body: RawBody::Bytes(json), .. }) if json.len() <= LARGEST_CHECKED_OUTPUT => {
            &serde_json::from_slice(json).map_err(Problem::internal)?
        }
        Reply::Raw(_) => return Ok(()),
    };
    let validator = checked.output.get_or_init(|| jsonschema::validator_for(schema).ok());
    let validator = validator.as_ref().ok_or_else(|| Problem::internal("the output schema is invalid"))?;
    validator.validate(value).map_err(|error| {
        Problem::internal(format!("the output breaks its schema at {}: {}", error.instance_path(), error.masked()))
    })
}
