//! What a PDF keeps on layers that are off.
//!
//! The renderer hides page content by the default configuration, and annotations by their flags. It does not know an
//! annotation's layer, a layer's state for viewing, or a visibility expression. So the objects that depend on those are
//! replaced by ones that it does know.

use std::collections::{BTreeMap, HashSet};

use hayro::hayro_syntax::{
    object::{Array, Dict, MaybeRef, Name, Object, ObjectIdentifier, dict_or_stream},
    page::Page,
    xref::XRef,
};

/// The greatest object number that a PDF may have.
const SPARE_NUMBER: u32 = 8_388_607;
/// A membership that needs its one member to be off. That is the spare object, which no configuration lists.
const NEVER: &[u8] = b"<</Type/OCMD/OCGs[8388607 0 R]/P/AllOff>>";
const NEVER_BY_REFERENCE: &[u8] = b" 8388607 0 R ";
const ALWAYS: &[u8] = b"<</Type/OCMD>>";
/// An expression may refer to itself.
const MOST_TERMS: u32 = 1000;

/// The new text of each object that the renderer would misread on this page.
pub fn replacements(page: &Page) -> BTreeMap<ObjectIdentifier, Vec<u8>> {
    let mut replaced = BTreeMap::new();
    let Some(layers) = Layers::of(page.xref()) else { return replaced };
    let mut search = Search { layers, waiting: Vec::from_iter(page.raw().obj_id()), edits: Vec::new() };
    let mut seen = HashSet::new();
    while let Some(id) = search.waiting.pop() {
        let Some(object) = seen.insert(id).then(|| page.xref().get::<Object>(id)).flatten() else { continue };
        let is_elsewhere = |dict: &Dict| is_of_type(dict, b"Page") || is_of_type(dict, b"Catalog");
        if seen.len() == 1 || !matches!(&object, Object::Dict(dict) if is_elsewhere(dict)) {
            search.look_into(&object, Some(id));
            replaced.extend(edited(&object, std::mem::take(&mut search.edits)).map(|text| (id, text)));
        }
    }
    if !replaced.is_empty() {
        replaced.insert(ObjectIdentifier::new(SPARE_NUMBER, 0), NEVER.to_vec());
    }
    replaced
}

fn is_of_type(dict: &Dict, kind: &[u8]) -> bool {
    dict.get::<Name>("Type").as_deref() == Some(kind)
}

struct Layers<'a> {
    xref: &'a XRef,
    /// The groups that the default configuration switches off.
    off: HashSet<ObjectIdentifier>,
}

impl<'a> Layers<'a> {
    fn of(xref: &'a XRef) -> Option<Self> {
        let properties = xref.get::<Dict>(xref.root_id())?.get::<Dict>("OCProperties")?;
        let configuration = properties.get::<Dict>("D").unwrap_or_default();
        let listed = |dict: &Dict, key: &str| references(&dict.get::<Array>(key).unwrap_or_default());
        let mut off = HashSet::new();
        if configuration.get::<Name>("BaseState").as_deref() == Some(b"OFF") {
            off = &listed(&properties, "OCGs") - &listed(&configuration, "ON");
        }
        off.extend(listed(&configuration, "OFF"));
        Some(Self { xref, off })
    }

    /// Some viewers heed this only if the configuration asks them to, and others always. Hiding is the safe reading.
    fn is_off_for_viewing(&self, group: ObjectIdentifier) -> bool {
        let state =
            || self.xref.get::<Dict>(group)?.get::<Dict>("Usage")?.get::<Dict>("View")?.get::<Name>("ViewState");
        state().as_deref() == Some(b"OFF")
    }

    fn is_on(&self, group: ObjectIdentifier) -> bool {
        !self.off.contains(&group) && !self.is_off_for_viewing(group)
    }

    /// Whether the `OC` entry of an annotation lets it be seen.
    fn shows(&self, annotation: &Dict) -> bool {
        match annotation.get::<Dict>("OC") {
            Some(membership) if is_of_type(&membership, b"OCMD") => self.admits(&membership),
            _ => annotation.get_ref("OC").is_none_or(|group| self.is_on(group.into())),
        }
    }

    fn admits(&self, membership: &Dict) -> bool {
        if let Some(expression) = membership.get::<Array>("VE") {
            return self.evaluate(&expression, &mut 0).unwrap_or(false);
        }
        let states = Vec::from_iter(self.members(membership).into_iter().map(|group| self.is_on(group)));
        match membership.get::<Name>("P").as_deref() {
            _ if states.is_empty() => true,
            Some(b"AllOn") => !states.contains(&false),
            Some(b"AnyOff") => states.contains(&false),
            Some(b"AllOff") => !states.contains(&true),
            _ => states.contains(&true),
        }
    }

    /// Without those that were deleted.
    fn members(&self, membership: &Dict) -> HashSet<ObjectIdentifier> {
        let mut groups = match membership.get::<Array>("OCGs") {
            Some(groups) => references(&groups),
            None => membership.get_ref("OCGs").map(Into::into).into_iter().collect(),
        };
        groups.retain(|group| self.xref.get::<Dict>(*group).is_some());
        groups
    }

    /// None if it is not valid.
    fn evaluate(&self, expression: &Array, terms: &mut u32) -> Option<bool> {
        let mut values = Vec::new();
        for operand in expression.raw_iter().skip(1) {
            *terms += 1;
            values.push(match operand {
                _ if *terms > MOST_TERMS => return None,
                MaybeRef::NotRef(inner) => self.evaluate(&inner.into_array()?, terms)?,
                MaybeRef::Ref(id) => match self.xref.get::<Array>(id.into()) {
                    Some(inner) => self.evaluate(&inner, terms)?,
                    None => self.is_on(id.into()),
                },
            });
        }
        match &*expression.iter::<Name>().next()? {
            b"And" => Some(!values.contains(&false)),
            b"Or" => Some(values.contains(&true)),
            b"Not" => values.first().map(|value| !value),
            _ => None,
        }
    }

    /// What must stand in a dictionary's place, if anything. `id` is None for one that lies within another object.
    fn stand_in(&self, dict: &Dict, id: Option<ObjectIdentifier>) -> Option<&'static [u8]> {
        if is_of_type(dict, b"OCMD") {
            let is_misread =
                dict.contains_key("VE") || self.members(dict).into_iter().any(|group| self.is_off_for_viewing(group));
            return match self.admits(dict) {
                true => is_misread.then_some(ALWAYS),
                // Among a page's properties, the renderer heeds only references.
                false if id.is_none() => Some(NEVER_BY_REFERENCE),
                false => is_misread.then_some(NEVER),
            };
        }
        if dict.contains_key("Rect") && !self.shows(dict) {
            return Some(b"<<>>");
        }
        let is_misread = |group: ObjectIdentifier| !self.off.contains(&group) && self.is_off_for_viewing(group);
        (dict.contains_key("Usage") && id.is_some_and(is_misread)).then_some(NEVER)
    }
}

fn references(array: &Array) -> HashSet<ObjectIdentifier> {
    array.raw_iter().filter_map(|entry| entry.as_obj_ref()).map(Into::into).collect()
}

struct Edit<'a> {
    /// A part of the object's own text.
    old: &'a [u8],
    new: &'static [u8],
}

/// A walk through all the objects that a page refers to.
struct Search<'a> {
    layers: Layers<'a>,
    waiting: Vec<ObjectIdentifier>,
    /// To the object at hand.
    edits: Vec<Edit<'a>>,
}

impl<'a> Search<'a> {
    fn look_into(&mut self, object: &Object<'a>, id: Option<ObjectIdentifier>) {
        let entries: Vec<_> = match (object, dict_or_stream(object)) {
            (Object::Array(array), _) => array.raw_iter().collect(),
            (_, Some((dict, _))) => match self.layers.stand_in(dict, id) {
                Some(new) => return self.edits.push(Edit { old: dict.data(), new }),
                None => dict.entries().map(|(_, value)| value).collect(),
            },
            _ => return,
        };
        for entry in entries {
            match entry {
                MaybeRef::Ref(id) => self.waiting.push(id.into()),
                MaybeRef::NotRef(inner) => self.look_into(&inner, None),
            }
        }
    }
}

/// None if there is nothing to change.
fn edited(object: &Object, mut edits: Vec<Edit>) -> Option<Vec<u8>> {
    let mut rest = match object {
        _ if edits.is_empty() => return None,
        Object::Array(array) => array.data(),
        _ => dict_or_stream(object)?.0.data(),
    };
    edits.sort_by_key(|edit| edit.old.as_ptr());
    let mut text = Vec::new();
    for Edit { old, new } in edits {
        let start = old.as_ptr().addr() - rest.as_ptr().addr();
        text.extend([&rest[..start], new].concat());
        rest = &rest[start + old.len()..];
    }
    text.extend(rest);
    Some(match object {
        Object::Array(_) => [b"[", &text[..], b"]"].concat(),
        Object::Stream(stream) => [&text[..], b"\nstream\n", &stream.raw_data(), b"\nendstream"].concat(),
        _ => text,
    })
}
