//! An XML box as a tree. Names lose their prefixes, which writers often fail to declare.

use quick_xml::{
    Reader,
    events::{BytesStart, Event},
};

const MAX_DEPTH: usize = 64;
/// For elements and attributes together.
const MAX_NODES: usize = 100_000;

/// Its text and attributes are still escaped.
pub struct Element {
    name: String,
    attributes: Vec<(String, String)>,
    pub text: String,
    children: Vec<Element>,
}

impl Element {
    fn new(start: &BytesStart) -> Self {
        let mut attributes = start.attributes();
        let attributes = attributes.with_checks(false).map_while(Result::ok).take(MAX_NODES);
        Self {
            name: text(start.local_name().as_ref()),
            attributes: attributes.map(|found| (text(found.key.local_name().as_ref()), text(&found.value))).collect(),
            text: String::new(),
            children: Vec::new(),
        }
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub fn children(&self, name: &'static str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub fn child(&self, name: &'static str) -> Option<&Self> {
        self.children(name).next()
    }

    /// The first element of that name at any depth.
    pub fn find(&self, name: &str) -> Option<&Self> {
        if self.name == name { Some(self) } else { self.children.iter().find_map(|child| child.find(name)) }
    }
}

/// The root element, unless the document is malformed or immense.
pub fn parse(bytes: &[u8]) -> Option<Element> {
    // Some writers end lines with a zero.
    let document = text(bytes).replace('\0', "\n");
    let mut reader = Reader::from_str(&document);
    reader.config_mut().expand_empty_elements = true;
    let (mut open, mut nodes) = (Vec::<Element>::new(), 0);
    while open.len() <= MAX_DEPTH && nodes <= MAX_NODES {
        match (reader.read_event().ok()?, open.last_mut()) {
            (Event::Start(start), _) => {
                let element = Element::new(&start);
                nodes += 1 + element.attributes.len();
                open.push(element);
            }
            (Event::End(_), _) => {
                let element = open.pop()?;
                let Some(parent) = open.last_mut() else { return Some(element) };
                parent.children.push(element);
            }
            (Event::Text(content), Some(element)) => element.text += &text(&content),
            (Event::GeneralRef(name), Some(element)) => element.text += &format!("&{};", text(&name)),
            (Event::Eof, _) => break,
            _ => {}
        }
    }
    None
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}
