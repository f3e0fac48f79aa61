//! The certificate that instances share, and the state of its next order.

use crate::Timestamp;

record! {
    pub struct Certificate in "certificates" is Keyed {
        /// The domain and the authority's directory.
        pub id: String,
        pub sealed_account: Option<Vec<u8>>,
        /// The chain and its private key.
        pub sealed_pair: Option<Vec<u8>>,
        /// The key authorization that the authority is about to ask for.
        pub challenge: Option<String>,
        /// Names the order that is under way.
        pub holder: Option<String>,
        /// Since the last success.
        pub failures: i64,
        pub error: Option<String>,
        /// The authority asked for no order before then.
        pub refused_until: Option<Timestamp>,
        /// When the next order may start. A holder keeps moving this ahead.
        pub due_at: Timestamp,
    }
}
