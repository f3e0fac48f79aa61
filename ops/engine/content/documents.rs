//! Making documents.

use postern_store::{Document, DocumentBody, DocumentKind, Item, Json};
use serde_json::Value;

use crate::prelude::*;

const LONGEST_URL: usize = 8192;

pub struct Draft {
    pub kind: DocumentKind,
    pub name: String,
    pub body: Value,
    pub attachments: Vec<String>,
}

impl Draft {
    /// `field` is where the body stands in the input.
    pub fn check(&self, field: &str) -> Result<()> {
        let is_web_url = |text: &str| {
            let web = url::Url::parse(text).is_ok_and(|url| matches!(url.scheme(), "http" | "https"));
            web && text.len() <= LONGEST_URL && !text.contains(char::is_control)
        };
        let fault = match (self.kind, &self.body) {
            (DocumentKind::Text, Value::String(_)) => return Ok(()),
            (DocumentKind::Text, _) => "A text document's body must be a string of Markdown",
            (DocumentKind::Image, Value::String(url)) if is_web_url(url) => return Ok(()),
            (DocumentKind::Image, _) => "An image document's body must be an http or https URL",
            (_, Value::Null) => "Must not be null",
            _ => return Ok(()),
        };
        Err(Problem::invalid(field, fault))
    }

    /// For a caller who has been cleared for the project.
    pub async fn create(self, call: &mut Call, project_id: &str) -> Result<Document> {
        let app = call.host();
        let mut sources = vec![Entity::new("project", project_id)];
        for id in &self.attachments {
            sources.push(Entity::new("item", access::within::<Item>(&app, project_id, id).await?.id));
        }
        let document = Document {
            id: new_id(),
            project_id: project_id.into(),
            kind: self.kind,
            name: self.name,
            attachments: Json(self.attachments),
            deleted_at: None,
            created_by: access::author(call)?,
            created_at: app.now(),
        };
        let tx = call.transaction().await?;
        tx.insert(&document).await?;
        tx.insert(&DocumentBody { id: document.id.clone(), body: Json(self.body) }).await?;
        call.produce(Entity::new("document", &document.id), sources);
        Ok(document)
    }
}

pub async fn body(app: &Postern, document_id: &str) -> Result<Value> {
    Ok(app.store.get::<DocumentBody>(document_id).await?.ok_or_else(|| Problem::not_found("Document"))?.body.0)
}
