//! The figures behind the chain's budget step: a link's for its life, and an organization's for a month.
//!
//! Caps come with the read that decides access. What has been spent is kept in memory, and compared with the store
//! whenever this instance has spent a twentieth of a cap. So no instance can hide more than that from the others.

mod account;
mod exhausted;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use futures_util::future::BoxFuture;
use postern_kernel::{BYTES_OUT, Budget, Result};
use postern_store::{Json, Link, Quantities, Store};
use quick_cache::sync::Cache;

use self::account::{Account, Payer};
use crate::clock::Clock;
use crate::journal::Journal;

const ACCOUNTS: usize = 20_000;

struct Books {
    store: Store,
    journal: Arc<Journal>,
    clock: Clock,
}

pub struct Budgets {
    books: Arc<Books>,
    accounts: Cache<Payer, Arc<Account>>,
}

struct CallBudget {
    caps: Vec<(Arc<Account>, Quantities)>,
    /// Tiles are too many to wait for the store. Other calls may each cost much, and can.
    is_tile: bool,
    /// What its stream has still to send.
    promised_bytes: AtomicU64,
}

impl Budgets {
    pub fn new(store: Store, journal: Arc<Journal>, clock: Clock) -> Self {
        Self { books: Arc::new(Books { store, journal, clock }), accounts: Cache::new(ACCOUNTS) }
    }

    fn month_of(&self, organization_id: &str) -> Payer {
        Payer::Month { organization_id: organization_id.into(), month: self.books.clock.now().month() }
    }

    /// For a call that `meters` these units. None if nothing is capped.
    pub fn of(
        &self,
        organization_id: &str,
        monthly: Option<&Json<Quantities>>,
        link: Option<&Link>,
        meters: &[&str],
    ) -> Option<Arc<dyn Budget>> {
        let of_link = link.and_then(|link| Some((link.budget.as_ref()?, Payer::Link(link.id.clone()))));
        let of_month = monthly.map(|caps| (caps, self.month_of(organization_id)));
        let open = |(caps, payer): (&Json<Quantities>, Payer)| {
            let new = || Ok::<_, std::convert::Infallible>(Account::new(payer.clone(), Arc::clone(&self.books)));
            let Ok(account) = self.accounts.get_or_insert_with(&payer, new);
            (account, caps.0.clone())
        };
        let caps: Vec<_> = of_link.into_iter().chain(of_month).map(open).collect();
        (!caps.is_empty())
            .then(|| Arc::new(CallBudget { caps, is_tile: meters == ["tiles"], promised_bytes: 0.into() }) as _)
    }

    /// What an organization spends while it has no caps is not counted here.
    pub fn forget_month(&self, organization_id: &str) {
        self.accounts.remove(&self.month_of(organization_id));
    }
}

impl CallBudget {
    fn capping(&self, unit: &'static str) -> impl Iterator<Item = (&Arc<Account>, u64)> {
        self.caps.iter().filter_map(move |(account, caps)| Some((account, *caps.get(unit)? as u64)))
    }
}

impl Drop for CallBudget {
    fn drop(&mut self) {
        self.promise(0);
    }
}

impl Budget for CallBudget {
    fn promise(&self, bytes: u64) {
        let before = self.promised_bytes.swap(bytes, Relaxed);
        for (account, _) in self.caps.iter().filter(|(account, _)| before != bytes && account.keeps_room()) {
            account.change_promise(before, bytes);
        }
    }

    fn stops_stream(&self) -> bool {
        self.capping(BYTES_OUT).any(|(account, cap)| !account.keeps_room() && account.is_used_up(BYTES_OUT, cap))
    }

    fn refresh(&self) -> BoxFuture<'_, Result<()>> {
        Box::pin(async {
            for (account, caps) in &self.caps {
                if self.is_tile { account.keep_up(caps).await } else { account.compare(|_| true).await }?;
            }
            Ok(())
        })
    }

    fn left(&self, unit: &'static str) -> Option<u64> {
        self.capping(unit).map(|(account, cap)| account.left(unit, cap)).min()
    }

    fn spend(&self, unit: &'static str, quantity: u64) -> BoxFuture<'_, ()> {
        self.caps.iter().for_each(|(account, _)| account.add(unit, quantity));
        if unit == BYTES_OUT {
            self.promise(self.promised_bytes.load(Relaxed).saturating_sub(quantity));
        }
        Box::pin(async move {
            for (account, cap) in self.capping(unit) {
                // If this fails, the next call's own attempt refuses that call.
                let is_sure = account.compare(|figures| figures.is_due(unit, cap)).await.is_ok();
                if is_sure && account.is_used_up(unit, cap) {
                    account.tell_once(unit, cap).await;
                }
            }
        })
    }

    fn refuse(&self, unit: &'static str, quantity: u64) -> BoxFuture<'_, ()> {
        Box::pin(async move {
            for (account, cap) in self.capping(unit) {
                // One that only seems used up, through calls in flight that are counted twice, is not told of.
                if account.is_used_up(unit, (cap + 1).saturating_sub(quantity)) {
                    account.tell_once(unit, cap).await;
                }
            }
        })
    }
}
