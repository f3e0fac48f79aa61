//! The placemarks of KML that are switched on. It is read as a stream, since a tree of a large file would not fit the
//! memory allowed.

use std::collections::HashSet;

use quick_xml::{
    Reader,
    escape::resolve_predefined_entity,
    events::{BytesStart, Event},
};
use serde_json::{Map, Value};

use super::{
    collection::Collection,
    damaged,
    geometry::{Geometry, Position, Ring},
};
use crate::error::{Error, Result};

/// Where a `NetworkLink` leads.
pub struct Link {
    pub href: String,
    pub is_on: bool,
}

pub fn read(xml: &str, collection: &mut Collection) -> Result<Vec<Link>> {
    let mut elements = Elements::new(xml, switched_off(xml)?);
    let mut placemark = Placemark::default();
    let mut links = Vec::new();
    while let Some(element) = elements.next_closed()? {
        let text = elements.text.trim();
        match (element.tag.local_name().as_ref(), elements.open.last()) {
            (b"Placemark", _) => {
                let Placemark { properties, parts, .. } = std::mem::take(&mut placemark);
                if element.is_on {
                    collection.add(None, Some(Geometry::joined(parts)), properties)?;
                } else {
                    collection.count_switched_off();
                }
            }
            (b"GroundOverlay", _) => collection.note("Its image overlays are not drawn. Share them as GeoTIFFs."),
            (b"href", Some(parent)) if matches!(parent.tag.local_name().as_ref(), b"Link" | b"Url") => {
                links.extend((!element.is_in_placemark).then(|| Link { href: text.into(), is_on: element.is_on }));
            }
            (_, Some(parent)) if element.is_in_placemark => {
                placemark.close(&element.tag, &parent.tag, text).ok_or_else(|| elements.invalid())?;
            }
            _ => {}
        }
    }
    Ok(links)
}

/// The offsets of the elements whose `visibility` is off. It takes a pass of its own, since a folder may say so after
/// its placemarks.
fn switched_off(xml: &str) -> Result<HashSet<u64>> {
    let mut offsets = HashSet::new();
    if xml.contains("visibility") {
        let mut elements = Elements::new(xml, HashSet::new());
        while let Some(element) = elements.next_closed()? {
            let value = elements.text.trim();
            if element.tag.local_name().as_ref() == b"visibility"
                && (value == "0" || value.eq_ignore_ascii_case("false"))
            {
                offsets.extend(elements.open.last().map(|parent| parent.offset));
            }
        }
    }
    Ok(offsets)
}

struct Element<'a> {
    tag: BytesStart<'a>,
    offset: u64,
    /// Neither it nor anything around it is switched off.
    is_on: bool,
    is_in_placemark: bool,
}

/// A document's elements, in the order in which they end.
struct Elements<'a> {
    xml: &'a str,
    reader: Reader<&'a [u8]>,
    switched_off: HashSet<u64>,
    open: Vec<Element<'a>>,
    /// Since the latest element began.
    text: String,
}

impl<'a> Elements<'a> {
    fn new(xml: &'a str, switched_off: HashSet<u64>) -> Self {
        let mut reader = Reader::from_str(xml);
        let config = reader.config_mut();
        // Descriptions hold HTML that is not escaped, and names a bare ampersand.
        config.check_end_names = false;
        config.allow_unmatched_ends = true;
        config.allow_dangling_amp = true;
        config.expand_empty_elements = true;
        Self { xml, reader, switched_off, open: Vec::new(), text: String::new() }
    }

    fn invalid(&self) -> Error {
        let read = self.xml.bytes().take(self.reader.buffer_position() as usize);
        damaged(format_args!("its KML is not valid at line {}", read.filter(|byte| *byte == b'\n').count() + 1))
    }

    fn begin(&mut self, tag: BytesStart<'a>) {
        let offset = self.reader.buffer_position();
        let parent = self.open.last();
        // What an `Update` holds appears only once a tour or a server asks for it.
        let is_off = self.switched_off.contains(&offset) || tag.local_name().as_ref() == b"Update";
        let is_on = !is_off && parent.is_none_or(|parent| parent.is_on);
        let is_in_placemark =
            parent.is_some_and(|parent| parent.is_in_placemark || parent.tag.local_name().as_ref() == b"Placemark");
        self.text.clear();
        self.open.push(Element { tag, offset, is_on, is_in_placemark });
    }

    fn next_closed(&mut self) -> Result<Option<Element<'a>>> {
        loop {
            let event = self.reader.read_event().map_err(|_| self.invalid())?;
            let innermost = self.open.last().map(|element| &element.tag);
            let in_description = innermost.is_some_and(|tag| tag.local_name().as_ref() == b"description");
            match event {
                Event::Start(_) if in_description => self.text.push(' '),
                Event::Start(tag) => self.begin(tag),
                Event::End(end) if innermost.is_some_and(|tag| tag.name() == end.name()) => return Ok(self.open.pop()),
                Event::End(_) if !in_description => return Err(self.invalid()),
                Event::Text(part) => self.text.push_str(&String::from_utf8_lossy(&part)),
                Event::CData(part) => self.text.push_str(&String::from_utf8_lossy(&part)),
                Event::GeneralRef(reference) => match reference.resolve_char_ref() {
                    Ok(Some(letter)) => self.text.push(letter),
                    _ => {
                        let name = String::from_utf8_lossy(&reference);
                        self.text.push_str(resolve_predefined_entity(&name).unwrap_or(&format!("&{name};")));
                    }
                },
                Event::Eof if self.open.is_empty() => return Ok(None),
                Event::Eof => return Err(damaged("it ends too soon")),
                _ => {}
            }
        }
    }
}

#[derive(Default)]
struct Placemark {
    properties: Map<String, Value>,
    parts: Vec<Geometry>,
    /// Of the polygon that is open, the shell first.
    rings: Vec<Ring>,
    has_shell: bool,
    /// Of the point, line or ring that is open.
    positions: Vec<Position>,
}

impl Placemark {
    /// Takes in an element that has ended. `None` if it is not valid.
    fn close(&mut self, element: &BytesStart, parent: &BytesStart, text: &str) -> Option<()> {
        let mut set = |name: String| {
            let is_taken = self.properties.get(&name).is_some_and(|other| other != text);
            self.properties.insert(if is_taken { format!("{name} (2)") } else { name }, text.into());
        };
        match (element.local_name().as_ref(), parent.local_name().as_ref()) {
            (b"name", b"Placemark") => set("name".into()),
            (b"description", b"Placemark") => set("description".into()),
            (b"value", b"Data") => set(name_of(parent)),
            (b"SimpleData", _) => set(name_of(element)),
            (b"coordinates", b"Point" | b"LineString" | b"LinearRing") => self.positions = positions(text)?,
            (b"coord", b"Track") if !text.is_empty() => self.positions.push(position(text.split_whitespace())?),
            (b"Point" | b"LineString" | b"LinearRing" | b"Track", _) if self.positions.is_empty() => {}
            (b"Point", _) => self.parts.extend(self.positions.drain(..).map(|it| Geometry::Point { coordinates: it })),
            (b"LinearRing", b"outerBoundaryIs") => {
                self.rings.insert(0, std::mem::take(&mut self.positions));
                self.has_shell = true;
            }
            (b"LinearRing", b"innerBoundaryIs") => self.rings.push(std::mem::take(&mut self.positions)),
            (b"LineString" | b"LinearRing" | b"Track", _) => {
                self.parts.push(Geometry::LineString { coordinates: std::mem::take(&mut self.positions) });
            }
            (b"Polygon", _) => {
                // Without a shell, the first hole would be taken for one.
                let rings = std::mem::take(&mut self.rings);
                self.parts.extend(std::mem::take(&mut self.has_shell).then(|| Geometry::polygon(rings)));
            }
            _ => {}
        }
        Some(())
    }
}

fn name_of(element: &BytesStart) -> String {
    let name = element.try_get_attribute("name").ok().flatten().map(|it| it.value).unwrap_or_default();
    let name = String::from_utf8_lossy(&name);
    quick_xml::escape::unescape(&name).map_or_else(|_| name.to_string(), Into::into)
}

fn position<'a>(numbers: impl Iterator<Item = &'a str>) -> Option<Position> {
    numbers.map(|number| number.parse().ok()).collect::<Option<Position>>().filter(|it| matches!(it.len(), 2 | 3))
}

/// Spaces part positions, but people also type them after the commas within one, or commas before them.
fn positions(text: &str) -> Option<Vec<Position>> {
    let tight = text.split(',').map(str::trim).collect::<Vec<_>>().join(",");
    let read = |text: &str| {
        text.split_whitespace().map(|numbers| position(numbers.split_terminator(','))).collect::<Option<_>>()
    };
    read(&tight).or_else(|| read(text))
}
