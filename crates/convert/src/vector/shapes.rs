//! Shapefiles.

use std::io::BufReader;

use serde_json::Map;
use shapefile::{Shape, ShapeReader};

use super::{
    OpenVectorFile, ShapefilePart,
    collection::Collection,
    damaged,
    dbf::Table,
    geometry::{Geometry, Position},
    read_all, rings, text, unreadable,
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
        let shape = shape.map_err(failure)?;
        if let Some(properties) = table.as_mut().map_or(Ok(Some(Map::new())), Table::next_row)? {
            collection.add(None, geometry(shape, collection.is_area())?, properties)?;
        }
    }
    Ok(())
}

fn geometry(shape: Shape, for_area: bool) -> Result<Option<Geometry>> {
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
            rings::polygons($shape.rings().iter().map(|ring| positions!(ring.points(), $($axis)+)), for_area)?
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
