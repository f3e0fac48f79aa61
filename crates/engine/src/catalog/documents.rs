//! Texts, image URLs and reports.

use postern_kernel::{Entity, JsonText, Problem, Result};
use postern_store::{Document, DocumentBody, DocumentKind, Item, Json, Project, Window, new_id};

use crate::access::{Authorized, Owned, Writes, lock};
use crate::fields::List;
use crate::state::{Call, Postern, transaction};

const LONGEST_URL: usize = 8192;

/// A document whose body fits its kind.
pub struct Draft {
    kind: DocumentKind,
    name: String,
    body: JsonText,
}

impl Draft {
    /// `field` is where the body stands in the input.
    pub fn new(kind: DocumentKind, name: String, body: JsonText, field: &str) -> Result<Self> {
        let is_web_url = |text: String| {
            let web = url::Url::parse(&text).is_ok_and(|url| matches!(url.scheme(), "http" | "https"));
            web && text.len() <= LONGEST_URL && !text.contains(char::is_control)
        };
        let fault = match kind {
            DocumentKind::Text if !body.as_str().starts_with('"') => {
                "A text document's body must be a string of Markdown"
            }
            DocumentKind::Image if !body.to_plain_string().is_some_and(is_web_url) => {
                "An image document's body must be an http or https URL"
            }
            _ if body.as_str() == "null" => "Must not be null",
            _ => return Ok(Self { kind, name, body }),
        };
        Err(Problem::invalid(field, fault))
    }
}

impl<T: Owned, R: Writes> Authorized<T, R> {
    /// In the same project, with items of it as `attachments`. The operation must declare that it produces a
    /// `document`.
    pub async fn add_document(&self, call: &mut Call, draft: Draft, attachments: Vec<String>) -> Result<Document> {
        let mut sources = vec![Entity::new("project", self.project_id())];
        for id in &attachments {
            sources.push(Entity::new("item", self.find::<Item>(id).await?.id));
        }
        let document = Document {
            id: new_id(),
            project_id: self.project_id().into(),
            kind: draft.kind,
            name: draft.name,
            attachments: Json(attachments),
            deleted_at: None,
            purged_at: None,
            created_by: self.author(),
            created_at: self.app.now(),
        };
        let tx = transaction(call).await?;
        tx.insert(&document).await?;
        tx.insert(&DocumentBody { id: document.id.clone(), body: draft.body }).await?;
        call.produce(Entity::new("document", &document.id), sources);
        Ok(document)
    }
}

impl<R> Authorized<Project, R> {
    /// Newest first.
    pub async fn documents(&self, window: Window) -> Result<List<Document>> {
        let (items, total) = self.app.store.documents(&self.id, window).await?;
        Ok(List { items, total })
    }
}

impl<R> Authorized<Document, R> {
    pub async fn body(&self) -> Result<JsonText> {
        let read = async {
            serde_json::value::to_raw_value(&document_body(&self.app, &self.id).await?).map_err(Problem::internal)
        };
        self.app.large_values.json(&self.organization_id, format!("body {}", self.id), read).await
    }
}

impl<R: Writes> Authorized<Document, R> {
    pub async fn delete(&self, call: &mut Call) -> Result<()> {
        let document = Document { deleted_at: Some(self.app.now()), ..lock(call, &self.id).await? };
        Ok(transaction(call).await?.save(&document).await?)
    }
}

/// It may take megabytes, so read it only while making a large value.
pub(crate) async fn document_body(app: &Postern, id: &str) -> Result<JsonText> {
    Ok(app.store.get::<DocumentBody>(id).await?.ok_or_else(|| Problem::not_found("Document"))?.body)
}
