//! Shapefiles.

use std::io::BufReader;

use serde_json::Map;
use shapefile::{PolygonRing, Shape, ShapeReader};

use super::{
    OpenVectorFile, ShapefilePart,
    collection::Collection,
    damaged,
    dbf::Table,
    geometry::{Geometry, Position, Ring, encloses, signed_area},
    read_all, text, unreadable,
};
use crate::error::{Error, Result};

pub fn read(file: &OpenVectorFile, collection: &mut Collection) -> Result<()> {
    let part = |wanted| file.parts.iter().find(|(part, _)| *part == wanted).map(|(_, file)| *file);
    let failure = |error| match error {
        shapefile::Error::IoError(error) => unreadable(error),
        _ => damaged("its shapes are not valid"),
    };
    let shapes = BufReader::new(file.main);
    let reader = match part(ShapefilePart::Index) {
        Some(index) => ShapeReader::with_shx(shapes, BufReader::new(index)),
        None => ShapeReader::new(shapes),
    };
    let mut reader = reader.map_err(failure)?;

    let own_crs = part(ShapefilePart::Projection).map(text).transpose()?;
    match own_crs.as_ref().filter(|crs| !crs.trim().is_empty()).or(file.crs.as_ref()) {
        Some(crs) => collection.set_crs(crs)?,
        None => collection.note("It has no .prj file, so its coordinates are taken as longitude and latitude."),
    }
    let code_page = part(ShapefilePart::CodePage).map(read_all).transpose()?;
    let mut table = part(ShapefilePart::Table).map(|file| Table::open(file, code_page.as_deref())).transpose()?;
    if table.is_none() {
        collection.note("It has no .dbf file, so its features have no properties.");
    }
    if table.as_ref().is_some_and(|table| table.is_guessed) {
        collection.note("Its code page is not supported, so accented letters may be wrong. Save it as UTF-8.");
    }
    for shape in reader.iter_shapes() {
        let geometry = geometry(shape.map_err(failure)?)?;
        if let Some(properties) = table.as_mut().map_or(Ok(Some(Map::new())), Table::next_row)? {
            collection.add(None, geometry, properties)?;
        }
    }
    Ok(())
}

fn geometry(shape: Shape) -> Result<Option<Geometry>> {
    macro_rules! positions {
        ($points:expr, $($axis:ident)+) => { $points.iter().map(|point| vec![$(point.$axis),+]).collect::<Vec<Position>>() };
    }
    macro_rules! lines {
        ($shape:expr, $($axis:ident)+) => {
            $shape.parts().iter().map(|part| Geometry::LineString { coordinates: positions!(part, $($axis)+) }).collect()
        };
    }
    macro_rules! polygons {
        ($shape:expr, $($axis:ident)+) => {
            polygons($shape.rings().iter().map(|ring| (matches!(ring, PolygonRing::Outer(_)), positions!(ring.points(), $($axis)+))))
        };
    }
    let parts = match shape {
        Shape::NullShape => return Ok(None),
        Shape::Point(point) => vec![Geometry::Point { coordinates: vec![point.x, point.y] }],
        Shape::PointM(point) => vec![Geometry::Point { coordinates: vec![point.x, point.y] }],
        Shape::PointZ(point) => vec![Geometry::Point { coordinates: vec![point.x, point.y, point.z] }],
        Shape::Multipoint(shape) => vec![Geometry::MultiPoint { coordinates: positions!(shape.points(), x y) }],
        Shape::MultipointM(shape) => vec![Geometry::MultiPoint { coordinates: positions!(shape.points(), x y) }],
        Shape::MultipointZ(shape) => vec![Geometry::MultiPoint { coordinates: positions!(shape.points(), x y z) }],
        Shape::Polyline(shape) => lines!(shape, x y),
        Shape::PolylineM(shape) => lines!(shape, x y),
        Shape::PolylineZ(shape) => lines!(shape, x y z),
        Shape::Polygon(shape) => polygons!(shape, x y),
        Shape::PolygonM(shape) => polygons!(shape, x y),
        Shape::PolygonZ(shape) => polygons!(shape, x y z),
        Shape::Multipatch(_) => return Err(Error::File("It holds 3D multipatches, which cannot be drawn.".into())),
    };
    Ok(Some(Geometry::joined(parts)))
}

/// Rings come in any order, each marked as a shell or not. A hole belongs to the smallest shell around it, and one
/// that has none is a shell that was wound the wrong way.
fn polygons(rings: impl Iterator<Item = (bool, Ring)>) -> Vec<Geometry> {
    let (shells, holes): (Vec<_>, Vec<_>) = rings.filter(|(_, ring)| !ring.is_empty()).partition(|(outer, _)| *outer);
    let mut polygons: Vec<_> = shells.into_iter().map(|(_, shell)| (signed_area(&shell).abs(), vec![shell])).collect();
    for (_, hole) in holes {
        // A hole may touch its shell at one point.
        let around = polygons.iter_mut().filter(|(_, rings)| hole.iter().take(2).any(|it| encloses(&rings[0], it)));
        let area = signed_area(&hole).abs();
        match around.filter(|(size, _)| *size > area).min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((_, rings)) => rings.push(hole),
            None => polygons.push((area, vec![hole])),
        }
    }
    polygons.into_iter().map(|(_, rings)| Geometry::polygon(rings)).collect()
}
