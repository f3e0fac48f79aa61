//! The projection in well-known text, whose methods and parameters have other names in each dialect.

use super::{
    angles,
    method::{Method, Parameters},
    wkt_tree::Node,
};
use crate::{
    error::{Error, Result},
    geo::epsg::{self, letters},
};

const LONGITUDE: &[&str] = &[
    "centralmeridian",
    "longitudeofcenter",
    "longitudeoforigin",
    "longitudeofnaturalorigin",
    "longitudeoffalseorigin",
    "longitudeofprojectioncentre",
];
const LATITUDE: &[&str] = &[
    "latitudeoforigin",
    "latitudeofcenter",
    "latitudeoffalseorigin",
    "latitudeofnaturalorigin",
    "latitudeofprojectioncentre",
    "centralparallel",
];
/// A natural origin is left for this only beside a false one.
const FIRST_PARALLEL: &[&str] =
    &["standardparallel1", "latitudeof1ststandardparallel", "latitudeofstandardparallel", "latitudeofnaturalorigin"];
const SECOND_PARALLEL: &[&str] = &["standardparallel2", "latitudeof2ndstandardparallel"];
const SCALE: &[&str] = &[
    "scalefactor",
    "scalefactoratnaturalorigin",
    "scalefactoroninitialline",
    "scalefactoratprojectioncentre",
    "scalefactoronpseudostandardparallel",
    "ellipsoidscalingfactor",
];
const AZIMUTH: &[&str] = &["azimuth", "azimuthofinitialline", "azimuthatprojectioncentre", "colatitudeofconeaxis"];
const GRID_ANGLE: &[&str] = &["rectifiedgridangle", "xyplanerotation", "anglefromrectifiedtoskewgrid"];
const FALSE_EASTING: &[&str] = &["falseeasting", "eastingatfalseorigin", "eastingatprojectioncentre"];
const FALSE_NORTHING: &[&str] = &["falsenorthing", "northingatfalseorigin", "northingatprojectioncentre"];

/// The parameters that have not been used yet, each with its value and its own unit.
struct Unused(Vec<(String, f64, Option<f64>)>);

impl Unused {
    fn take(&mut self, names: &[&str]) -> Option<(f64, Option<f64>)> {
        let index = names.iter().find_map(|wanted| self.0.iter().position(|(name, ..)| name == wanted))?;
        let (_, value, unit) = self.0.remove(index);
        Some((value, unit))
    }

    fn angle(&mut self, names: &[&str], usual_unit: f64) -> Option<f64> {
        self.take(names).map(|(value, unit)| angles::degrees(value, unit.unwrap_or(usual_unit)))
    }

    fn measure(&mut self, names: &[&str], usual_unit: f64) -> Option<f64> {
        self.take(names).map(|(value, unit)| value * unit.unwrap_or(usual_unit))
    }
}

/// In PROJ's notation. The units are the metres and radians in which parameters count unless they say otherwise.
pub fn notation(system: &Node, extension: &str, [length, angle]: [f64; 2], ellipsoid: [f64; 2]) -> Result<String> {
    let conversion = system.child(&["CONVERSION"]).unwrap_or(system);
    let name = conversion.child(&["PROJECTION", "METHOD"]).map(Node::name);
    let name = name.ok_or_else(|| Error::unplaceable("its CRS names no projection"))?;
    let parameter = |node: &Node| Some((letters(node.name()), node.number()?, node.unit()));
    let unused = conversion.all(&["PARAMETER"]).map(parameter).collect::<Option<_>>();
    let mut unused = Unused(unused.ok_or_else(|| Error::unplaceable("a parameter of its CRS is not a number"))?);
    let key = letters(name);
    let mut parameters = Parameters {
        longitude: unused.angle(LONGITUDE, angle).unwrap_or(0.0),
        latitude: unused.angle(LATITUDE, angle).unwrap_or(0.0),
        parallels: [
            unused.angle(FIRST_PARALLEL, angle).or((key == "behrmann").then_some(30.0)),
            unused.angle(SECOND_PARALLEL, angle),
        ],
        scale: unused.measure(SCALE, 1.0).unwrap_or(1.0),
        azimuth: unused.angle(AZIMUTH, angle).unwrap_or(0.0),
        grid_angle: unused.angle(GRID_ANGLE, angle),
        false_origin: [FALSE_EASTING, FALSE_NORTHING].map(|names| unused.measure(names, length).unwrap_or(0.0)),
    };

    let unsupported = || Error::unsupported(format_args!("the projection {name:.60}"));
    let mut axes = stated_axes(system);
    let method = match Method::from_name(&key).ok_or_else(unsupported)? {
        Method::Cylindrical("merc") if is_web_mercator(system, extension) => Method::WebMercator,
        // ESRI turns a map about by its scale.
        Method::Plain("tmerc") if parameters.scale < 0.0 => {
            parameters.scale = -parameters.scale;
            Method::SouthOrientedMercator
        }
        Method::Geostationary { .. } => Method::Geostationary {
            height: unused.measure(&["satelliteheight", "height"], length).ok_or_else(unsupported)?,
            sweeps_x: unused.measure(&["option"], 1.0) == Some(1.0)
                || key.ends_with("sweepx")
                || extension.contains("+sweep=x"),
        },
        Method::Krovak => {
            let parallel = unused.angle(&["pseudostandardparallel1", "latitudeofpseudostandardparallel"], angle);
            if (parallel.unwrap_or(78.5) - 78.5).abs() > 1e-6 || (parameters.azimuth - 30.288_139_75).abs() > 1e-5 {
                return Err(unsupported());
            }
            match (unused.measure(&["xscale"], 1.0), unused.measure(&["yscale"], 1.0), parameters.grid_angle) {
                (None, None, None) | (Some(-1.0), Some(1.0), Some(90.0)) => {}
                (Some(1.0), Some(1.0), Some(0.0)) => axes = Some("swu".into()),
                _ => return Err(unsupported()),
            }
            Method::Krovak
        }
        method @ Method::ObliqueMercator { .. } => method,
        _ if parameters.azimuth != 0.0 || parameters.grid_angle.is_some_and(|angle| angle != 0.0) => {
            return Err(unsupported());
        }
        method => method,
    };
    // To pass over a parameter would be to misplace the image.
    if let Some((other, ..)) = unused.0.iter().find(|(_, value, _)| *value != 0.0) {
        return Err(Error::unsupported(format_args!("the parameter \"{other:.60}\" of the projection {name:.60}")));
    }

    let mut notation = method.notation(&parameters);
    if key.ends_with("equalareaspherical") {
        notation += &format!(" +R={}", authalic_radius(ellipsoid));
    }
    if let Some(axes) = axes.filter(|_| method != Method::SouthOrientedMercator) {
        notation += &format!(" +axis={axes}");
    }
    Ok(notation)
}

/// WKT1 can only call it an ordinary Mercator, which is up to 21 km off.
fn is_web_mercator(system: &Node, extension: &str) -> bool {
    let name = letters(system.name());
    (extension.contains("+a=6378137") && extension.contains("+b=6378137"))
        || matches!(system.epsg_code(), Some(3857 | 3785 | 900_913))
        || ["pseudomercator", "webmercator", "popularvisualisation"].iter().any(|words| name.contains(words))
}

/// Where the axes point, unless to the east and north: those come in that order in an image, whatever the text says.
fn stated_axes(system: &Node) -> Option<String> {
    let initial = |axis: &Node| axis.text(1).chars().next().map(|letter| letter.to_ascii_lowercase());
    let axes: String = system.all(&["AXIS"]).take(2).filter_map(initial).collect();
    if axes.is_empty() {
        // GDAL leaves unusual axes out of WKT1.
        return Some(epsg::projected(system.epsg_code()?.try_into().ok()?)?.axes.to_owned());
    }
    // Both axes of a polar map point north, or both south.
    ["ws", "sw", "wn", "nw", "es", "se"].contains(&axes.as_str()).then(|| axes + "u")
}

/// The radius of the sphere that has an ellipsoid's area.
fn authalic_radius([major, minor]: [f64; 2]) -> f64 {
    let eccentricity = (1.0 - (minor / major).powi(2)).sqrt();
    let ratio = if eccentricity > 0.0 { eccentricity.atanh() / eccentricity } else { 1.0 };
    ((major * major + minor * minor * ratio) / 2.0).sqrt()
}
