//! One page of a folder, or of a search in it.

use std::cmp::Ordering;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use postern_kernel::{Problem, Result};
use postern_store::ContentKind;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::order::fold;
use super::{Entry, ListedFile, ListedFolder, Tree, tidy_path, within};
use crate::fields::{Limit, Short, Text};
use crate::previews::PreviewKind;

const USUAL_LIMIT: usize = 200;
/// The first that a folder has is its README.
const READMES: [&str; 4] = ["readme.md", "readme.markdown", "readme.txt", "readme"];

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
enum Sort {
    #[default]
    #[serde(rename = "name")]
    Name,
    #[serde(rename = "-name")]
    NameDescending,
    #[serde(rename = "size")]
    Size,
    #[serde(rename = "-size")]
    SizeDescending,
    #[serde(rename = "modified_at")]
    Date,
    #[serde(rename = "-modified_at")]
    DateDescending,
}

#[derive(Deserialize, JsonSchema)]
pub struct ListingRequest {
    /// A folder's `path`. Without it, the top.
    path: Option<Text<0, 4096>>,
    /// Finds the names that hold all of these words, at any depth, whatever their case and accents.
    query: Option<Short>,
    /// `name` unless given. A minus reverses the order. Folders always come first.
    sort: Option<Sort>,
    /// Of folders and files together: 200 unless given.
    limit: Option<Limit>,
    /// The `next_cursor` of the page before.
    cursor: Option<Text<0, 262_144>>,
}

#[derive(Serialize, JsonSchema)]
pub struct Listing {
    folders: Vec<ListedFolder>,
    files: Vec<ListedFile>,
    /// Null on the last page.
    next_cursor: Option<String>,
    /// In the folder at any depth, whatever the query.
    total_files: u64,
    total_size: i64,
    /// The folder's own.
    readme: Option<ListedFile>,
}

impl Listing {
    /// For a link that shows only these kinds. All links to a folder share its tree, so this comes last.
    pub(crate) fn showing(mut self, shown: &[ContentKind]) -> Self {
        self.files.iter_mut().chain(&mut self.readme).for_each(|file| file.keep_to(shown));
        self.readme.take_if(|readme| readme.preview.is_none());
        self
    }
}

/// The last entry of a page. It stays good when files come or go.
#[derive(Serialize, Deserialize)]
struct Cursor(Sort, IsFile, i64, String);

type IsFile = bool;
type Rank<'a> = (i64, &'a str);

impl Sort {
    fn rank<T>(self, entry: &Entry<T>) -> Rank<'_> {
        let number = match self {
            Self::Name | Self::NameDescending => 0,
            Self::Size | Self::SizeDescending => entry.size,
            Self::Date | Self::DateDescending => entry.modified,
        };
        (number, &entry.key)
    }

    fn compare(self, a: Rank, b: Rank) -> Ordering {
        match self {
            Self::Name | Self::Size | Self::Date => a.cmp(&b),
            Self::NameDescending => b.cmp(&a),
            Self::SizeDescending | Self::DateDescending => b.0.cmp(&a.0).then(a.1.cmp(b.1)),
        }
    }
}

struct Search {
    path: String,
    words: Vec<String>,
    sort: Sort,
    after: Option<Cursor>,
}

impl Search {
    fn find<'a, T>(&self, entries: &'a [Entry<T>], are_files: IsFile) -> Vec<&'a Entry<T>> {
        let matches = |entry: &&Entry<T>| {
            let is_deeper = || !self.words.is_empty() && within(&entry.parent, &self.path).is_some();
            (entry.parent == self.path || is_deeper()) && self.words.iter().all(|word| entry.folded_name.contains(word))
        };
        let is_next = |entry: &&Entry<T>| {
            self.after.as_ref().is_none_or(|Cursor(_, is_file, number, key)| {
                are_files.cmp(is_file).then_with(|| self.sort.compare(self.sort.rank(entry), (*number, key))).is_gt()
            })
        };
        let mut found: Vec<_> = entries.iter().filter(matches).filter(is_next).collect();
        found.sort_by(|a, b| self.sort.compare(self.sort.rank(a), self.sort.rank(b)));
        found
    }
}

impl Tree {
    pub fn list(&self, request: ListingRequest) -> Result<Listing> {
        let (path, sort) = (tidy_path(request.path.as_deref().unwrap_or_default()), request.sort.unwrap_or_default());
        let (total_files, total_size) = match self.folders.iter().find(|folder| folder.listed.path == path) {
            Some(folder) => (folder.listed.files, folder.size),
            None if path.is_empty() => (self.files.len() as u64, self.files.iter().map(|file| file.size).sum()),
            None => return Err(Problem::not_found("Folder")),
        };
        let read_cursor = |text: &str| {
            let cursor =
                URL_SAFE_NO_PAD.decode(text).ok().and_then(|json| serde_json::from_slice::<Cursor>(&json).ok());
            let foreign = || Problem::invalid("cursor", "Not a cursor that this operation gave for this sort");
            cursor.filter(|cursor| cursor.0 == sort).ok_or_else(foreign)
        };
        let after = request.cursor.as_deref().filter(|text| !text.is_empty()).map(read_cursor).transpose()?;
        let words = fold(request.query.as_deref().unwrap_or_default()).split_whitespace().map(String::from).collect();
        let search = Search { path, words, sort, after };

        let (mut folders, mut files) = (search.find(&self.folders, false), search.find(&self.files, true));
        let limit = request.limit.map_or(USUAL_LIMIT, |limit| limit.0 as usize);
        let has_more = folders.len() + files.len() > limit;
        folders.truncate(limit);
        files.truncate(limit - folders.len());
        let last = files.last().map(|file| (true, sort.rank(file))).or(folders.last().map(|it| (false, sort.rank(it))));
        let cursor =
            last.filter(|_| has_more).map(|(is_file, (number, key))| Cursor(sort, is_file, number, key.into()));

        let own_texts =
            self.files.iter().filter(|it| it.listed.preview == Some(PreviewKind::Text) && it.parent == search.path);
        let readmes =
            own_texts.filter_map(|file| Some((READMES.iter().position(|name| *name == file.folded_name)?, file)));
        Ok(Listing {
            folders: folders.into_iter().map(|folder| folder.listed.clone()).collect(),
            files: files.into_iter().map(|file| file.listed.clone()).collect(),
            next_cursor: cursor.map(|cursor| URL_SAFE_NO_PAD.encode(serde_json::json!(cursor).to_string())),
            total_files,
            total_size,
            readme: readmes.min_by_key(|(rank, _)| *rank).map(|(_, file)| file.listed.clone()),
        })
    }
}
