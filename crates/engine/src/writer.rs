use postern_store::{Result, Store, Tx};

/// Begins transactions, with or without the right to the disk's reserve.
#[derive(Clone)]
pub struct Writer {
    pub store: Store,
    /// For what ends access or frees space, which a full disk must not stop.
    pub uses_reserve: bool,
}

impl Writer {
    pub async fn begin(&self) -> Result<Tx> {
        if self.uses_reserve { self.store.begin_with_reserve().await } else { self.store.begin().await }
    }
}
