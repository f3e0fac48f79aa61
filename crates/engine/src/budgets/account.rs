//! What one payer has spent, as far as this instance knows.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use postern_kernel::{BYTES_OUT, Result};
use postern_store::Quantities;

use super::{Books, exhausted};

/// An instance spends at most this part of a cap between two looks at the store.
const PARTS: u64 = 20;
/// Figures of this age are renewed beside the calls, and those of twice that age before the next.
const FRESH: Duration = Duration::from_secs(1);

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Payer {
    Link(String),
    Month { organization_id: String, month: String },
}

impl Payer {
    /// One large download that an organization cannot afford is other news than the end of all its links' calls.
    pub fn is_only_short(&self, cap: u64, spent: u64) -> bool {
        matches!(self, Self::Month { .. }) && spent < cap
    }
}

#[derive(Default)]
pub struct Figures {
    stored: Quantities,
    /// Spent here since. Calls that were in flight at that time may be in both.
    unstored: HashMap<&'static str, u64>,
    /// What a link's downloads under way here have still to send.
    promised_bytes: u64,
    read_at: Option<Instant>,
    is_renewing: bool,
    told: HashSet<(&'static str, u64, bool)>,
}

impl Figures {
    fn of(&self, unit: &str) -> (u64, u64) {
        (self.stored.get(unit).map_or(0, |stored| *stored as u64), self.unstored.get(unit).copied().unwrap_or(0))
    }

    /// Whether the store must hear of what was spent here before more is.
    pub fn is_due(&self, unit: &str, cap: u64) -> bool {
        let (stored, unstored) = self.of(unit);
        unstored > 0 && (unstored >= cap / PARTS || stored < cap && stored + unstored >= cap)
    }

    fn is_older_than(&self, age: Duration) -> bool {
        self.read_at.is_none_or(|at| at.elapsed() > age)
    }
}

pub struct Account {
    payer: Payer,
    books: Arc<Books>,
    figures: Mutex<Figures>,
    comparing: tokio::sync::Mutex<()>,
}

impl Account {
    pub fn new(payer: Payer, books: Arc<Books>) -> Arc<Self> {
        Arc::new(Self { payer, books, figures: Mutex::default(), comparing: Default::default() })
    }

    pub fn left(&self, unit: &str, cap: u64) -> u64 {
        let figures = self.figures.lock();
        let (stored, unstored) = figures.of(unit);
        cap.saturating_sub(stored + unstored + if unit == BYTES_OUT { figures.promised_bytes } else { 0 })
    }

    /// Only a link keeps room for its downloads. If an organization did, one recipient could stop all of its links by
    /// starting downloads and not reading them. Its downloads end when its budget does.
    pub fn keeps_room(&self) -> bool {
        matches!(self.payer, Payer::Link(_))
    }

    pub fn change_promise(&self, before: u64, after: u64) {
        let mut figures = self.figures.lock();
        figures.promised_bytes = figures.promised_bytes + after - before;
    }

    /// By the store's figures, which never overstate.
    pub fn is_used_up(&self, unit: &str, cap: u64) -> bool {
        self.figures.lock().of(unit).0 >= cap
    }

    /// For what the journal has been given.
    pub fn add(&self, unit: &'static str, quantity: u64) {
        *self.figures.lock().unstored.entry(unit).or_default() += quantity;
    }

    /// Waits for the store only after a pause, or where a comparison is overdue.
    pub async fn keep_up(self: &Arc<Self>, caps: &Quantities) -> Result<()> {
        let is_overdue = |figures: &Figures| caps.iter().any(|(unit, cap)| figures.is_due(unit, *cap as u64));
        self.compare(|figures| figures.is_older_than(2 * FRESH) || is_overdue(figures)).await?;
        let mut figures = self.figures.lock();
        if figures.is_older_than(FRESH) && !std::mem::replace(&mut figures.is_renewing, true) {
            let account = Arc::clone(self);
            tokio::spawn(async move {
                let _ = account.compare(|figures| figures.is_older_than(FRESH)).await;
                account.figures.lock().is_renewing = false;
            });
        }
        Ok(())
    }

    /// Writes what was spent here and reads what all have spent, if that is still `needed` when its turn comes.
    pub async fn compare(&self, needed: impl Fn(&Figures) -> bool) -> Result<()> {
        let asked_at = Some(Instant::now());
        if !needed(&self.figures.lock()) {
            return Ok(());
        }
        let _turn = self.comparing.lock().await;
        let (began, written) = match &*self.figures.lock() {
            figures if figures.read_at > asked_at || !needed(figures) => return Ok(()),
            figures => (Instant::now(), figures.unstored.clone()),
        };
        let Books { store, journal, .. } = &*self.books;
        journal.flush().await?;
        let stored = match &self.payer {
            Payer::Link(id) => store.spent_by_link(id).await?,
            Payer::Month { organization_id, month } => store.spent_in_month(organization_id, month).await?,
        };
        let mut figures = self.figures.lock();
        (figures.stored, figures.read_at) = (stored, Some(began));
        written.into_iter().for_each(|(unit, quantity)| *figures.unstored.entry(unit).or_default() -= quantity);
        Ok(())
    }

    /// If it fails, the next refusal tries again.
    pub async fn tell_once(&self, unit: &'static str, cap: u64) {
        let spent = self.figures.lock().of(unit).0;
        let news = (unit, cap, self.payer.is_only_short(cap, spent));
        if self.figures.lock().told.contains(&news) {
            return;
        }
        match exhausted::tell(&self.books, &self.payer, unit, cap, spent).await {
            Ok(()) => _ = self.figures.lock().told.insert(news),
            Err(problem) => {
                tracing::warn!(%problem, cause = problem.cause(), "cannot tell of a budget that is used up")
            }
        }
    }
}
