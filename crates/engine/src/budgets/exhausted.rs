//! Telling the sharer, once for each cap, that a budget stops calls.

use postern_kernel::{Problem, Result};
use postern_store::{EventType, Link, Notice, Principal, new_id};
use serde_json::json;

use super::Books;
use super::account::Payer;
use crate::events::Event;
use crate::notices;

/// By an event, and by mail to the link's maker or else to the organization's admins.
pub async fn tell(books: &Books, payer: &Payer, unit: &str, cap: u64, spent: u64) -> Result<()> {
    let (kind, now) = (EventType::BudgetExhausted, books.clock.now());
    let (link, organization_id, topic, event, whose, remedy) = match payer {
        Payer::Link(id) => {
            let link: Link = books.store.get(id).await?.ok_or_else(|| Problem::not_found("Link"))?;
            let (whose, event) = (format!("the link {}", notices::name_of(&link)), Event::of_link(kind, &link));
            let remedy = format!("postern links update {id} --budget {unit}=N");
            (Some(link.clone()), link.organization_id, id.clone(), event, whose, remedy)
        }
        Payer::Month { organization_id: id, month } => {
            let (whose, event) =
                (format!("your organization for {month}"), Event::new(kind, id).with(json!({"month": month})));
            (None, id.clone(), format!("{id} {month}"), event, whose, "the operation usage.budget.set".into())
        }
    };
    let maker_id = link.as_ref().and_then(|link| link.created_by.as_deref());
    let maker = books.store.get::<Principal>(maker_id.unwrap_or_default()).await?;
    let mut tx = books.store.begin().await?;
    if !notices::is_news(&mut tx, format!("budget {topic} {unit} {cap} {}", payer.is_only_short(cap, spent))).await? {
        return Ok(());
    }
    event.with(json!({"unit": unit, "budget": cap, "spent": spent})).emit(&mut tx, "", now).await?;

    let subject = format!("The budget of {whose} is {}", if spent < cap { "too small" } else { "used up" });
    let body = format!(
        "The budget of {whose} is {cap} {unit}, and {spent} are spent. Whatever needs more than is left is refused.\n\n\
         To raise it: {remedy}\n"
    );
    let users = match maker.filter(|maker| maker.is_valid(now) && maker.email.is_some()) {
        Some(maker) => vec![maker.id],
        None => tx.active_admins(&organization_id).await?.into_iter().map(|admin| admin.id).collect(),
    };
    for user_id in users {
        let (link_id, subject, body) = (link.as_ref().map(|link| link.id.clone()), subject.clone(), body.clone());
        let notice = Notice { id: new_id(), link_id, user_id, subject, body, due_at: now };
        notices::queue(&mut tx, notice, &organization_id, "").await?;
    }
    Ok(tx.commit().await?)
}
