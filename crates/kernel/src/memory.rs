//! A [`Host`] that keeps everything in memory, for examples, tests and first steps.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde_json::Value;
use tokio::sync::OwnedMutexGuard;

use crate::{
    Allowance, Artifact, Attribution, AuditEntry, Budget, Call, Commit, Host, IdempotentCall, Principal, Problem,
    Reservation, Result, scope,
};

#[derive(Debug, Clone)]
pub struct Account {
    pub id: String,
    pub organization_id: String,
    pub scopes: Vec<String>,
}

impl Principal for Account {
    fn id(&self) -> &str {
        &self.id
    }

    fn organization_id(&self) -> &str {
        &self.organization_id
    }

    fn has_scope(&self, wanted: &str) -> bool {
        self.scopes.iter().any(|held| scope::covers(held, wanted))
    }
}

/// What calls have left behind.
#[derive(Debug, Default)]
pub struct Records {
    /// What handlers pushed to their transactions.
    pub rows: Vec<Value>,
    pub artifacts: Vec<Artifact>,
    /// Operation and status.
    pub audit: Vec<(&'static str, u16)>,
    /// By organization and unit.
    pub usage: BTreeMap<(String, &'static str), u64>,
}

type Answer = Mutex<Option<(String, Value)>>;

pub struct Lease {
    answer: OwnedMutexGuard<Answer>,
    input: String,
}

/// Has no traffic limits and clears every export. A public claim is an account's credential.
#[derive(Default)]
pub struct MemoryHost {
    accounts: HashMap<String, Account>,
    /// By organization and unit.
    budgets: BTreeMap<(String, &'static str), u64>,
    records: Mutex<Records>,
    answers: Mutex<HashMap<[String; 3], Arc<tokio::sync::Mutex<Answer>>>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl MemoryHost {
    pub fn with_account(mut self, credential: &str, organization_id: &str, scopes: &[&str]) -> Self {
        let account = Account {
            id: format!("account-{}", self.accounts.len()),
            organization_id: organization_id.into(),
            scopes: scopes.iter().map(|scope| scope.to_string()).collect(),
        };
        self.accounts.insert(credential.into(), account);
        self
    }

    /// Caps all that an organization may ever spend of a unit.
    pub fn with_budget(mut self, organization_id: &str, unit: &'static str, most: u64) -> Self {
        self.budgets.insert((organization_id.into(), unit), most);
        self
    }

    pub fn records(&self) -> MutexGuard<'_, Records> {
        lock(&self.records)
    }
}

struct OrganizationBudget(Arc<MemoryHost>, String);

impl Budget for OrganizationBudget {
    fn left(&self, unit: &'static str) -> Option<u64> {
        let (host, key) = (&self.0, (self.1.clone(), unit));
        Some(host.budgets.get(&key)?.saturating_sub(host.records().usage.get(&key).copied().unwrap_or(0)))
    }
}

impl Host for MemoryHost {
    type Principal = Account;
    type Claim = String;
    type Pass = ();
    type Export = ();
    type Clearance = ();
    type Transaction = Vec<Value>;
    type Lease = Lease;

    async fn authenticate(call: &mut Call<Self>, credential: &str) -> Result<Option<Account>> {
        Ok(call.host().accounts.get(credential).cloned())
    }

    async fn throttle(_: &mut Call<Self>, _: &Value) -> Option<Allowance> {
        None
    }

    async fn reserve(&self, call: IdempotentCall<'_>) -> Result<Reservation<Lease>> {
        let key = [call.principal_id, call.operation, call.key].map(String::from);
        let slot = Arc::clone(lock(&self.answers).entry(key).or_default());
        let answer = slot.lock_owned().await;
        let first = lock(&answer).clone();
        match first {
            None => Ok(Reservation::Fresh(Lease { answer, input: call.canonical_input })),
            Some((input, output)) if input == call.canonical_input => Ok(Reservation::Replay(output)),
            Some(_) => Err(Problem::conflict("idempotency_conflict", "This key was used with another body")),
        }
    }

    async fn release(&self, _: Lease) {}

    async fn redeem(call: &mut Call<Self>, claim: String) -> Result<()> {
        let account = Self::authenticate(call, &claim).await?;
        let account = account.ok_or_else(|| Problem::new(401, "invalid_claim", "The claim is not valid"))?;
        call.attribute(Attribution { organization_id: Some(account.organization_id), ..Attribution::default() });
        Ok(())
    }

    async fn budget(call: &mut Call<Self>) -> Result<Option<Arc<dyn Budget>>> {
        let payer = call.attribution().organization_id.clone().unwrap_or_default();
        Ok(Some(Arc::new(OrganizationBudget(call.host(), payer))))
    }

    async fn clear(_: &mut Call<Self>, (): ()) -> Result<()> {
        Ok(())
    }

    async fn begin(&self) -> Result<Vec<Value>> {
        Ok(Vec::new())
    }

    async fn commit(&self, commit: Commit<'_, Self>) -> Result<()> {
        let mut records = self.records();
        records.rows.extend(commit.transaction.into_iter().flatten());
        records.artifacts.extend_from_slice(commit.artifacts);
        records.audit.extend(commit.audit.map(|entry| (entry.operation, entry.status)));
        if let Some((lease, output)) = commit.replay {
            *lock(&lease.answer) = Some((lease.input.clone(), output.clone()));
        }
        Ok(())
    }

    fn bill(&self, attribution: &Attribution, unit: &'static str, quantity: u64) {
        let organization = attribution.organization_id.clone().unwrap_or_default();
        *self.records().usage.entry((organization, unit)).or_default() += quantity;
    }

    fn audit_failure(&self, entry: AuditEntry<'_>) {
        self.records().audit.push((entry.operation, entry.status));
    }
}
