//! The placemarks of KML and KMZ. It is read as a stream, since a tree of a large file would not fit the memory allowed.

use std::{fs::File, io::BufReader};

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
    unreadable,
};
use crate::error::Result;

/// Reads every KML file in it, since the first often only links to the others.
pub fn read_archive(file: File, collection: &mut Collection) -> Result<()> {
    let failure = |error| match error {
        zip::result::ZipError::Io(error) => unreadable(error),
        _ => damaged("it is not a ZIP archive that can be read, as a KMZ must be"),
    };
    let mut archive = zip::ZipArchive::new(BufReader::new(file)).map_err(failure)?;
    for index in 0..archive.len() {
        let name = archive.name_for_index(index).unwrap_or_default().to_lowercase();
        if name.ends_with(".kml") && !name.starts_with("__macosx/") {
            read(&super::text(archive.by_index(index).map_err(failure)?)?, collection)?;
        }
    }
    Ok(())
}

pub fn read(xml: &str, collection: &mut Collection) -> Result<()> {
    let mut reader = Reader::from_str(xml);
    let config = reader.config_mut();
    // Descriptions hold HTML that is not escaped, and names a bare ampersand.
    (config.check_end_names, config.allow_unmatched_ends, config.allow_dangling_amp) = (false, true, true);
    config.expand_empty_elements = true;
    let (mut open, mut text, mut placemark) = (Vec::<BytesStart>::new(), String::new(), Placemark::default());
    loop {
        let event = reader.read_event();
        let invalid = || {
            let line = xml.bytes().take(reader.buffer_position() as usize).filter(|byte| *byte == b'\n').count() + 1;
            damaged(format_args!("its KML is not valid at line {line}"))
        };
        let in_description = open.last().is_some_and(|element| element.local_name().as_ref() == b"description");
        match event.map_err(|_| invalid())? {
            Event::Start(_) if in_description => text.push(' '),
            Event::End(end) if open.last().is_none_or(|element| element.name() != end.name()) => {
                in_description.then_some(()).ok_or_else(invalid)?;
            }
            Event::Start(element) => {
                match element.local_name().as_ref() {
                    b"Placemark" => placemark = Placemark::default(),
                    b"GroundOverlay" => collection.note("Its image overlays are not drawn. Share them as GeoTIFFs."),
                    _ => {}
                }
                text.clear();
                open.push(element);
            }
            Event::Text(part) => text.push_str(&String::from_utf8_lossy(&part)),
            Event::CData(part) => text.push_str(&String::from_utf8_lossy(&part)),
            Event::GeneralRef(reference) => match reference.resolve_char_ref() {
                Ok(Some(letter)) => text.push(letter),
                _ => {
                    let name = String::from_utf8_lossy(&reference);
                    text.push_str(resolve_predefined_entity(&name).unwrap_or(&format!("&{name};")));
                }
            },
            Event::End(_) => match (open.pop(), open.last()) {
                (Some(element), _) if element.local_name().as_ref() == b"Placemark" => {
                    let Placemark { properties, parts, .. } = std::mem::take(&mut placemark);
                    collection.add(None, Some(Geometry::joined(parts)), properties)?;
                }
                (Some(element), Some(parent)) => placemark.close(&element, parent, text.trim()).ok_or_else(invalid)?,
                _ => {}
            },
            Event::Eof if open.is_empty() => return Ok(()),
            Event::Eof => return Err(damaged("it ends too soon")),
            _ => {}
        }
    }
}

#[derive(Default)]
struct Placemark {
    properties: Map<String, Value>,
    parts: Vec<Geometry>,
    /// Of the polygon that is open, the shell first.
    rings: Vec<Ring>,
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
            (b"LinearRing", b"outerBoundaryIs") => self.rings.insert(0, std::mem::take(&mut self.positions)),
            (b"LinearRing", b"innerBoundaryIs") => self.rings.push(std::mem::take(&mut self.positions)),
            (b"LineString" | b"LinearRing" | b"Track", _) => {
                self.parts.push(Geometry::LineString { coordinates: std::mem::take(&mut self.positions) });
            }
            (b"Polygon", _) if !self.rings.is_empty() => {
                self.parts.push(Geometry::polygon(std::mem::take(&mut self.rings)))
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
