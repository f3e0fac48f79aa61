//! A system from well-known text: WKT1 as GDAL or ESRI write it, or WKT2. The text outranks any code that it cites.

use super::{angles, wkt_projection, wkt_tree::Node};
use crate::{
    error::{Error, Result},
    geo::{
        crs::{Crs, DEGREE, Datum},
        epsg,
        unit::Unit,
    },
};

const PROJECTED: &[&str] = &["PROJCS", "PROJCRS", "PROJECTEDCRS"];
const GEOGRAPHIC: &[&str] =
    &["GEOGCS", "GEOGCRS", "GEOGRAPHICCRS", "GEODCRS", "GEODETICCRS", "BASEGEOGCRS", "BASEGEODCRS"];
const VERTICAL: &[&str] = &["VERT_CS", "VERTCS", "VERTCRS", "VERTICALCRS"];
const MAX_NAME_LETTERS: usize = 80;

/// `None` if the text does not start like well-known text.
pub fn parse(text: &str) -> Option<Result<Crs>> {
    match Node::parse_all(text) {
        Some(nodes) if nodes.is_empty() => None,
        Some(nodes) => Some(compound(&nodes)),
        None => Some(Err(Error::unplaceable("the text of its CRS is cut short, or its brackets do not match"))),
    }
}

fn incomplete(part: &str) -> Error {
    Error::unplaceable(format_args!("the text of its CRS has no readable {part}"))
}

/// A horizontal system, and perhaps a vertical one.
fn compound(parts: &[Node]) -> Result<Crs> {
    let horizontal = parts.iter().find(|part| !source(part).is(VERTICAL));
    let crs = single(horizontal.ok_or_else(|| incomplete("horizontal part"))?)?;
    Ok(Crs { height_unit: parts.iter().find_map(height_unit).or(crs.height_unit), ..crs })
}

/// The system itself, where WKT2 wraps it together with a shift.
fn source<'a>(node: &'a Node<'a>) -> &'a Node<'a> {
    node.child(&["SOURCECRS"]).filter(|_| node.is(&["BOUNDCRS"])).and_then(|part| part.children.first()).unwrap_or(node)
}

fn height_unit(node: &Node) -> Option<Unit> {
    let node = source(node);
    let vertical = if node.is(VERTICAL) { Some(node) } else { node.child(VERTICAL) };
    let third_axis = || node.all(&["AXIS"]).find(|axis| axis.text(1).eq_ignore_ascii_case("up"));
    Unit::length(vertical.or_else(third_axis)?.unit()?)
}

fn single(whole: &Node) -> Result<Crs> {
    if whole.is(&["COMPD_CS", "COMPOUNDCRS"]) {
        return compound(&whole.children);
    }
    let node = source(whole);
    let is_cartesian = node.child(&["CS"]).is_some_and(|axes| axes.name().eq_ignore_ascii_case("Cartesian"));
    let mut crs = if node.is(PROJECTED) {
        projected(node)?
    } else if node.is(&["GEOCCS"]) || (node.is(GEOGRAPHIC) && is_cartesian) {
        return Err(Error::unplaceable("its coordinates are geocentric"));
    } else if node.child(&["DERIVINGCONVERSION"]).is_some() || extension(node).contains("ob_tran") {
        return Err(Error::unsupported("a CRS that is derived from another, as by a rotated pole"));
    } else if node.is(GEOGRAPHIC) {
        Crs::custom(datum(node)?, node.unit().unwrap_or(DEGREE), None)
    } else {
        return Err(Error::unplaceable("it has no coordinate reference system (CRS) that is tied to the Earth"));
    };
    if let Some(transformation) = whole.child(&["ABRIDGEDTRANSFORMATION"]) {
        crs.datum = crs.datum.shifted(&helmert(transformation).unwrap_or_default());
    }

    let registered = node.epsg_code().and_then(|code| Crs::registered(code).ok());
    let name: String = node.name().chars().filter(|letter| !letter.is_control()).take(MAX_NAME_LETTERS).collect();
    if let Some(registered) = registered.filter(|registered| registered.same_as(&crs)) {
        crs = registered;
    } else if !["", "unknown", "unnamed"].contains(&name.to_lowercase().as_str()) {
        crs.name = name;
    }
    Ok(Crs { height_unit: height_unit(node), ..crs })
}

/// What GDAL adds in PROJ's notation where WKT1 cannot say it.
fn extension<'a>(node: &Node<'a>) -> &'a str {
    node.child(&["EXTENSION"]).map_or("", |extension| extension.text(1))
}

fn projected(node: &Node) -> Result<Crs> {
    let base = node.child(GEOGRAPHIC).ok_or_else(|| incomplete("geographic system"))?;
    let unit = node.unit().ok_or_else(|| incomplete("unit"))?;
    let angular_unit = base.unit().or_else(|| base.child(&["PRIMEM"])?.unit()).unwrap_or(DEGREE);
    let mut datum = datum(base)?;
    let notation = wkt_projection::notation(node, extension(node), [unit, angular_unit], datum.ellipsoid)?;
    // The sphere that older texts give for Web Mercator is no datum, and shifting from it would move the image.
    if notation.contains("+R=6378137 ") && datum.ellipsoid[0] == datum.ellipsoid[1] {
        datum = Datum::WGS84;
    }
    Ok(Crs::custom(datum, unit, Some(notation)))
}

fn datum(system: &Node) -> Result<Datum> {
    let node = system.child(&["DATUM", "GEODETICDATUM", "TRF", "ENSEMBLE"]).ok_or_else(|| incomplete("datum"))?;
    let ellipsoid = node.child(&["SPHEROID", "ELLIPSOID"]).and_then(|ellipsoid| {
        let [major, flattening] = ellipsoid.numbers(1)?;
        Some(Datum::axes(major * ellipsoid.unit().unwrap_or(1.0), flattening))
    });
    let meridian = system.child(&["PRIMEM", "PRIMEMERIDIAN"]).map_or(Some(0.0), |meridian| {
        // WKT1 has it in degrees, whatever its standard says.
        let unit = meridian.unit().or(system.unit().filter(|_| !system.is(&["GEOGCS"]))).unwrap_or(DEGREE);
        Some(angles::meridian(meridian.name(), meridian.number()?, unit))
    });
    let code = |node: &Node| u16::try_from(node.epsg_code()?).ok();
    let codes = [code(node), code(system).and_then(epsg::geographic).map(|system| system.datum)];
    let named = [node.name(), system.name()].into_iter().filter_map(epsg::datum_named);
    let datum = Datum::among(
        codes.into_iter().flatten().chain(named),
        ellipsoid.ok_or_else(|| incomplete("ellipsoid"))?,
        meridian.ok_or_else(|| incomplete("prime meridian"))?,
    );
    let Some(shift) = node.child(&["TOWGS84"]) else { return Ok(datum) };
    let numbers = shift.numbers::<7>(0).map(Vec::from).or_else(|| shift.numbers::<3>(0).map(Vec::from));
    Ok(datum.shifted(&numbers.ok_or_else(|| incomplete("shift to WGS 84"))?))
}

/// The seven position-vector parameters of WKT2's shift. `None` for one that needs a grid.
fn helmert(transformation: &Node) -> Option<Vec<f64>> {
    let method = epsg::letters(transformation.child(&["METHOD"])?.name());
    let value = |name: &str| transformation.all(&["PARAMETER"]).find(|p| epsg::letters(p.name()) == name)?.number();
    let sign = if method.starts_with("coordinateframe") { -1.0 } else { 1.0 };
    let moves = ["x", "y", "z"].map(|axis| value(&format!("{axis}axistranslation")));
    let turns = ["x", "y", "z"].map(|axis| Some(sign * value(&format!("{axis}axisrotation")).unwrap_or(0.0)));
    // The scale is a ratio here, and parts per million elsewhere.
    let scale = (value("scaledifference").unwrap_or(1.0) - 1.0) * 1e6;
    moves.into_iter().chain(turns).chain([Some(scale)]).collect()
}
