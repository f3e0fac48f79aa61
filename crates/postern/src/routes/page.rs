//! The recipient's page.

use postern_http::{HttpResponse, Incoming, respond};

use crate::settings::ServerSettings;

pub struct Page;

impl Page {
    pub fn new(_: &ServerSettings) -> anyhow::Result<Self> {
        Ok(Self)
    }

    pub fn document(&self) -> HttpResponse {
        respond::no_such_route()
    }

    pub fn asset(&self, _: &str, _: &Incoming) -> HttpResponse {
        respond::no_such_route()
    }
}
