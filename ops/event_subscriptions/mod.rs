mod create;
mod delete;
mod deliveries;
mod get;
mod list;
mod test;
mod update;

use std::collections::BTreeMap;

use postern_engine::prelude::*;
use postern_engine::webhooks::Changes;
use serde_json::{Map, Value};

type EndpointUrl = Text<1, 2048>;

#[derive(Deserialize, JsonSchema)]
struct BySubscription {
    subscription_id: Id,
}

// What `create` and `update` both take.
#[derive(Deserialize, JsonSchema)]
struct Details {
    /// Only events whose `data` has each of these fields with this value, or with one of a list of values.
    filter_config: Option<Map<String, Value>>,
    /// Sent with every event. Their values are stored sealed, and never shown again.
    headers: Option<BTreeMap<String, Secret>>,
    description: Option<Prose>,
    /// While it is false, no event is queued, and those that fall due are cancelled.
    active: Option<bool>,
}

impl Details {
    fn with(self, endpoint_url: Option<EndpointUrl>) -> Changes {
        let Self { filter_config, headers, description, active } = self;
        let (endpoint_url, description) = (endpoint_url.map(String::from), description.map(String::from));
        Changes { endpoint_url, filter_config, headers, description, active }
    }
}
