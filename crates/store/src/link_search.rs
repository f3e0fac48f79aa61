//! Listing links, with filters, sorts and cursors.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::record::{Param, ToParam};
use crate::{Link, LinkStatus, Result, Store, TargetType, Timestamp, Window};

/// Where links without an expiry sort. The index on expiry holds the same number.
const NEVER: i64 = 9_000_000_000_000_000_000;
const MOST_WORDS: usize = 8;

word_enum! {
    pub enum LinkSort {
        CreatedAt = "created_at",
        ExpiresAt = "expires_at",
        LastAccessedAt = "last_accessed_at",
        AccessCount = "access_count",
        Label = "label",
    }
}

word_enum! {
    pub enum SortOrder {
        Ascending = "asc",
        Descending = "desc",
    }
}

/// A link's place in one sort, with its id to break ties.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Position {
    number: i64,
    text: String,
    id: String,
}

impl LinkSort {
    fn expression(self) -> String {
        match self {
            Self::CreatedAt | Self::AccessCount => self.as_str().into(),
            Self::ExpiresAt => format!("COALESCE(expires_at, {NEVER})"),
            Self::LastAccessedAt => "COALESCE(last_accessed_at, 0)".into(),
            Self::Label => "COALESCE(label, '')".into(),
        }
    }

    pub fn position(self, link: &Link) -> Position {
        let (number, text) = match self {
            Self::CreatedAt => (link.created_at.micros(), None),
            Self::ExpiresAt => (link.expires_at.map_or(NEVER, Timestamp::micros), None),
            Self::LastAccessedAt => (link.last_accessed_at.map_or(0, Timestamp::micros), None),
            Self::AccessCount => (link.access_count, None),
            Self::Label => (0, link.label.clone()),
        };
        Position { number, text: text.unwrap_or_default(), id: link.id.clone() }
    }
}

pub struct LinkSearch<'a> {
    pub organization_id: &'a str,
    /// Only the projects that this principal belongs to.
    pub member_id: Option<&'a str>,
    pub filter: LinkFilter<'a>,
    pub now: Timestamp,
}

#[derive(Clone, Copy)]
pub struct LinkFilter<'a> {
    pub project_id: Option<&'a str>,
    pub target_type: Option<TargetType>,
    pub target_id: Option<&'a str>,
    pub created_by: Option<&'a str>,
    pub status: Option<LinkStatus>,
    /// Words that the label must hold.
    pub query: &'a str,
}

/// Conditions are added only when asked for, so that the planner can pick the index that fits them.
#[derive(Default)]
struct Conditions<'a> {
    sql: Vec<String>,
    params: Vec<Param<'a>>,
}

impl<'a> Conditions<'a> {
    fn place(&mut self, param: Param<'a>) -> String {
        self.params.push(param);
        format!("${}", self.params.len())
    }

    /// `?` in the condition stands for the value.
    fn require(&mut self, condition: &str, value: Option<&'a (impl ToParam + ?Sized)>) {
        if let Some(value) = value {
            let place = self.place(value.param());
            self.sql.push(condition.replace('?', &place));
        }
    }
}

/// Both databases fold only ASCII here, so other letters are tried as typed, small, capital, and capital at the start.
fn patterns(word: &str) -> BTreeSet<String> {
    let (first, rest) = word.split_at(word.ceil_char_boundary(1));
    let spellings =
        [word.into(), word.to_lowercase(), word.to_uppercase(), first.to_uppercase() + &rest.to_lowercase()];
    let pattern = |text: &String| {
        format!("%{}%", text.to_ascii_lowercase().replace('!', "!!").replace('%', "!%").replace('_', "!_"))
    };
    spellings.iter().map(pattern).collect()
}

impl LinkSearch<'_> {
    async fn conditions(&self, store: &Store) -> Result<Conditions<'_>> {
        let (mut all, filter) = (Conditions::default(), &self.filter);
        // `|| ''` keeps a planner with no statistics off the wide indexes when a narrow one applies.
        let narrow = filter.target_id.is_some() || filter.created_by.is_some();
        let organization =
            if narrow || filter.project_id.is_some() { "organization_id || '' = ?" } else { "organization_id = ?" };
        all.require(organization, Some(self.organization_id));
        all.require(if narrow { "project_id || '' = ?" } else { "project_id = ?" }, filter.project_id);
        all.require("project_id || '' IN (SELECT project_id FROM members WHERE user_id = ?)", self.member_id);
        all.require("target_type = ?", filter.target_type.as_ref());
        all.require("target_id = ?", filter.target_id);
        all.require(
            if filter.target_id.is_some() { "created_by || '' = ?" } else { "created_by = ?" },
            filter.created_by,
        );
        for word in filter.query.split_whitespace().take(MOST_WORDS) {
            let like = |pattern: String| {
                format!("lower(label) LIKE {} ESCAPE '!'", all.place(Param::Text(Some(pattern.into()))))
            };
            let any = Vec::from_iter(patterns(word).into_iter().map(like)).join(" OR ");
            all.sql.push(format!("({any})"));
        }
        if let Some(status) = filter.status {
            match store.status_conditions(self.organization_id, self.now).await?.of(status) {
                timed if timed.contains('?') => all.require(&timed, Some(&self.now)),
                timeless => all.sql.push(timeless),
            }
        }
        Ok(all)
    }
}

impl Store {
    pub async fn count_links(&self, search: &LinkSearch<'_>) -> Result<i64> {
        let conditions = search.conditions(self).await?;
        self.count(&format!("links WHERE {}", conditions.sql.join(" AND ")), &conditions.params).await
    }

    pub async fn links(
        &self,
        search: &LinkSearch<'_>,
        (sort, order): (LinkSort, SortOrder),
        after: Option<&Position>,
        window: Window,
    ) -> Result<Vec<Link>> {
        let mut conditions = search.conditions(self).await?;
        let key = sort.expression();
        let direction = order.as_str();
        if let Some(after) = after {
            let value =
                conditions.place(if sort == LinkSort::Label { after.text.param() } else { after.number.param() });
            let id = conditions.place(after.id.param());
            let beyond = if order == SortOrder::Ascending { '>' } else { '<' };
            // SQLite seeks an index on an expression by the first comparison, but not by the second alone.
            conditions.sql.push(format!("{key} {beyond}= {value} AND ({key}, id) {beyond} ({value}, {id})"));
        }
        let (limit, offset) = (conditions.place(window.limit.param()), conditions.place(window.offset.param()));
        let filter = conditions.sql.join(" AND ");
        let clauses =
            format!("WHERE {filter} ORDER BY {key} {direction}, id {direction} LIMIT {limit} OFFSET {offset}");
        self.find(&clauses, &conditions.params).await
    }
}
