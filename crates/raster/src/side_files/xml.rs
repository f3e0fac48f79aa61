//! XML as a tree of bounded size. Only the predefined entities are known, so none can expand.

use quick_xml::{
    Reader,
    escape::unescape,
    events::{BytesStart, Event},
};

const MAX_DEPTH: usize = 64;
const MAX_ELEMENTS: usize = 200_000;
const MAX_ATTRIBUTES: usize = 16;
/// Attribute tables, histograms and ESRI's metadata can be large, and say nothing about drawing.
const SKIPPED: [&[u8]; 2] = [b"GDALRasterAttributeTable", b"Histograms"];

/// Names are matched in any letter case, as GDAL matches them.
#[derive(Default)]
pub struct Element {
    name: String,
    attributes: Vec<(String, String)>,
    text: String,
    children: Vec<Element>,
}

impl Element {
    /// A nameless element that holds the document's root. `None` if the text is not well formed, or is too large.
    pub fn parse(text: &str) -> Option<Self> {
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        let (mut open, mut count) = (vec![Self::default()], 0);
        while open.len() <= MAX_DEPTH && count <= MAX_ELEMENTS {
            match reader.read_event().ok()? {
                Event::Start(start) if SKIPPED.contains(&start.name().as_ref()) => {
                    reader.read_to_end(start.name()).ok()?;
                }
                Event::Start(start) => {
                    open.push(Self::opened_by(&start)?);
                    count += 1;
                }
                Event::End(_) => {
                    let closed = open.pop()?;
                    open.last_mut()?.children.push(closed);
                }
                Event::Text(text) => open.last_mut()?.text.push_str(&lossy(&text)),
                Event::CData(text) => open.last_mut()?.text.push_str(&lossy(&text)),
                Event::GeneralRef(name) => open.last_mut()?.text.push_str(&unescaped(&format!("&{};", lossy(&name)))),
                Event::Eof => return open.pop().filter(|_| open.is_empty()),
                _ => {}
            }
        }
        None
    }

    fn opened_by(start: &BytesStart) -> Option<Self> {
        let mut attributes = Vec::new();
        for attribute in start.attributes().take(MAX_ATTRIBUTES) {
            let attribute = attribute.ok()?;
            attributes.push((lossy(attribute.key.as_ref()), unescaped(&lossy(&attribute.value))));
        }
        Some(Self { name: lossy(start.local_name().as_ref()), attributes, ..Self::default() })
    }

    pub fn text(&self) -> &str {
        self.text.trim()
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value.trim())
    }

    pub fn children<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.name.eq_ignore_ascii_case(name))
    }

    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.name.eq_ignore_ascii_case(name))
    }

    /// A child's text, unless it is empty.
    pub fn value(&self, name: &str) -> Option<&str> {
        self.child(name).map(Self::text).filter(|text| !text.is_empty())
    }
}

fn lossy(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// Text with an unknown entity stays as it is.
pub fn unescaped(text: &str) -> String {
    unescape(text).map_or_else(|_| text.to_owned(), Into::into)
}
