//! Subscriptions to events, and how each delivery fared. A job makes it.

use postern_kernel::JsonText;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::{Json, Result, Store, Timestamp, Tx};

word_enum! {
    pub enum EventType {
        LinkCreated = "link.created",
        LinkViewed = "link.viewed",
        LinkDownloaded = "link.downloaded",
        LinkUsed = "link.used",
        LinkLocked = "link.locked",
        LinkRevoked = "link.revoked",
        UploadCompleted = "upload.completed",
        BudgetExhausted = "budget.exhausted",
        Any = "*",
    }
}

record! {
    #[derive(Serialize, JsonSchema)]
    pub struct Subscription in "subscriptions" is Keyed {
        pub id: String,
        pub organization_id: String,
        pub event_type: EventType,
        pub endpoint_url: String,
        pub filter_config: Json<Map<String, Value>>,
        /// Of the custom headers, whose values are never shown.
        pub header_names: Json<Vec<String>>,
        pub description: Option<String>,
        pub active: bool,
        #[serde(skip)]
        pub sealed_headers: Vec<u8>,
        #[serde(skip)]
        pub sealed_secret: Vec<u8>,
        /// The admin who made it, last changed its URL, or took it over. It is paused when they stop being an admin.
        pub created_by: Option<String>,
        pub created_at: Timestamp,
        pub updated_at: Timestamp,
    }
}

word_enum! {
    pub enum DeliveryStatus {
        Queued = "queued",
        Delivered = "delivered",
        Failed = "failed",
        Cancelled = "cancelled",
    }
}

record! {
    #[derive(Serialize, JsonSchema)]
    pub struct Delivery in "deliveries" is Keyed {
        /// It is sent as `webhook-id`.
        pub id: String,
        pub subscription_id: String,
        pub event_type: String,
        pub body: JsonText,
        pub status: DeliveryStatus,
        pub attempts: i64,
        /// Of the latest attempt, as is `error`. Null if there was no answer.
        pub http_status: Option<i64>,
        pub error: Option<String>,
        pub last_attempt_at: Option<Timestamp>,
        pub next_attempt_at: Option<Timestamp>,
        pub created_at: Timestamp,
    }
}

const OF_ORGANIZATION: &str = "WHERE organization_id = $1 ORDER BY id";

impl Store {
    pub async fn subscriptions(&self, organization_id: &str) -> Result<Vec<Subscription>> {
        self.find(OF_ORGANIZATION, params![organization_id]).await
    }

    /// Newest first, from before the delivery `before`.
    pub async fn deliveries(
        &self,
        subscription_id: &str,
        status: Option<DeliveryStatus>,
        before: &str,
        limit: i64,
    ) -> Result<Vec<Delivery>> {
        let clauses =
            "WHERE subscription_id = $1 AND id < $2 AND ($3 IS NULL OR status = $3) ORDER BY id DESC LIMIT $4";
        self.find(clauses, params![subscription_id, before, status, limit]).await
    }
}

impl Tx {
    pub async fn subscriptions(&mut self, organization_id: &str) -> Result<Vec<Subscription>> {
        self.find(OF_ORGANIZATION, params![organization_id]).await
    }

    pub async fn pause_subscriptions_of(&mut self, maker_id: &str, now: Timestamp) -> Result<()> {
        let sql = "UPDATE subscriptions SET active = FALSE, updated_at = $2 WHERE created_by = $1 AND active";
        self.run(sql, params![maker_id, now]).await.map(drop)
    }

    /// `new_maker_id` is None for the service role.
    pub async fn hand_over_subscriptions(&mut self, maker_id: &str, new_maker_id: Option<&str>) -> Result<()> {
        let sql = "UPDATE subscriptions SET created_by = $2 WHERE created_by = $1";
        self.run(sql, params![maker_id, new_maker_id]).await.map(drop)
    }

    /// With its deliveries and their jobs.
    pub async fn delete_subscription(&mut self, id: &str) -> Result<bool> {
        self.run("DELETE FROM deliveries WHERE subscription_id = $1", params![id]).await?;
        self.run("DELETE FROM jobs WHERE kind = 'deliver_event' AND organization_id = $1", params![id]).await?;
        self.delete::<Subscription>(id).await
    }
}
