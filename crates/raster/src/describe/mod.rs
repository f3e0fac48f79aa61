//! Gathers what a file, its side files and its uploader say of an image, in GDAL's order of precedence.

mod side_names;

use std::sync::Arc;

pub use self::side_names::{SideKind, is_side_file, side_file_names};
use crate::{
    bands::Bands,
    error::{Error, Result},
    geo::{Crs, Transform},
    info::Description,
    sample::Nodata,
    side_files::{self, Aux},
    source::{ByteSource, read_fully},
    tiff::{Directory, Grid, tag},
};

/// Histograms make an .aux.xml long.
const MAX_TEXT_BYTES: u64 = 16 << 20;

#[derive(Clone)]
pub struct SideFile {
    pub kind: SideKind,
    /// For warnings.
    pub name: String,
    pub source: Arc<dyn ByteSource>,
}

/// What comes with an image file.
#[derive(Clone, Default)]
pub struct Extras {
    /// At most one of each kind.
    pub side_files: Vec<SideFile>,
    /// In place of the file's own.
    pub crs: Option<String>,
    /// In place of the file's own.
    pub nodata: Option<f64>,
    pub categorical: bool,
    /// The file is a conversion that will not be kept, so the pyramid must hold all of its pixels.
    pub temporary: bool,
    /// What it was converted from may have been compressed with loss.
    pub lossy: bool,
    /// The file will be read from a local disk, where many small reads cost little.
    pub on_own_disk: bool,
}

impl Extras {
    pub(crate) fn side_file(&self, kind: SideKind) -> Option<&SideFile> {
        self.side_files.iter().find(|file| file.kind == kind)
    }

    /// Whether a side file tries to give a position, which is what tells a map from a photo. If none does, `warnings`
    /// gets sentences on those that may have been meant to.
    pub fn gives_position(&self, warnings: &mut Vec<String>) -> Result<bool, Error> {
        let mut own = Warnings::default();
        let aux = self.read(SideKind::Aux, Aux::parse, &mut own)?;
        if self.side_file(SideKind::World).is_some() || aux.is_some_and(|aux| aux.transform.is_some()) {
            return Ok(true);
        }
        let alone = |file: &SideFile| format!("{} was not used. For a map, a world file is needed too.", file.name);
        warnings.extend(own.0.into_iter().chain(self.side_file(SideKind::Projection).map(alone)));
        Ok(false)
    }

    /// None if there is no such side file, or it cannot be used.
    fn read<T>(&self, kind: SideKind, parse: impl Fn(&str) -> Result<T>, warnings: &mut Warnings) -> Result<Option<T>> {
        let Some(file) = self.side_file(kind) else { return Ok(None) };
        let read = || match file.source.size() {
            0 => Err(Error::File("It is empty.".into())),
            size @ ..=MAX_TEXT_BYTES => {
                parse(&side_files::text(&read_fully(&*file.source, std::slice::from_ref(&(0..size)))?[0]))
            }
            _ => Err(Error::File("It is over 16 MiB.".into())),
        };
        warnings.unless_unusable(file, read())
    }
}

/// Sentences for whoever uploads the image.
#[derive(Default)]
pub(crate) struct Warnings(pub Vec<String>);

impl Warnings {
    /// A side file's own fault is only a warning.
    pub fn unless_unusable<T>(&mut self, file: &SideFile, outcome: Result<T>) -> Result<Option<T>> {
        match outcome {
            Err(Error::File(cause)) => {
                self.0.push(format!("{} was not used. {cause}", file.name));
                Ok(None)
            }
            other => other.map(Some),
        }
    }
}

pub(crate) struct Described {
    pub description: Description,
    /// For each band. A pixel is hidden where all have theirs.
    pub nodata_values: Option<Vec<Nodata>>,
}

pub(crate) fn describe(
    directory: &Directory,
    grid: &Grid,
    extras: &Extras,
    warnings: &mut Warnings,
) -> Result<Described> {
    let mut aux = extras.read(SideKind::Aux, Aux::parse, warnings)?.unwrap_or_default();
    let (mut aux_crs, mut aux_transform) = (None, None);
    if let Some(file) = extras.side_file(SideKind::Aux) {
        let part = |what: &str| SideFile { name: format!("The {what} in {}", file.name), ..file.clone() };
        aux_crs = warnings.unless_unusable(&part("CRS"), aux.crs.take().transpose())?.flatten();
        aux_transform = warnings.unless_unusable(&part("position"), aux.transform.take().transpose())?.flatten();
    }
    let world = extras.read(SideKind::World, side_files::world_file, warnings)?;
    let prj = extras.read(SideKind::Projection, Crs::parse, warnings)?;

    let transform = match (aux_transform.map_or_else(|| Transform::from_tiff(directory), Ok), world) {
        (Ok(own), Some(world)) if own.as_affine().is_some() => {
            if !agree(&own, &world, [grid.layout.width as f64, grid.layout.height as f64]) {
                note_outranked(extras, SideKind::World, "position", warnings);
            }
            own
        }
        (_, Some(world)) => world,
        (own, None) => own?,
    };
    let declared = match (aux_crs.map_or_else(|| Crs::from_tiff(directory), Ok), prj) {
        (Ok(mut own), Some(prj)) => {
            if !own.same_as(&prj) {
                note_outranked(extras, SideKind::Projection, "CRS", warnings);
            }
            own.height_unit = own.height_unit.or(prj.height_unit);
            Ok(own)
        }
        (own, prj) => prj.map_or(own, Ok),
    };
    let crs = match (&extras.crs, declared) {
        (Some(given), declared) => {
            let given = Crs::parse(given)?;
            let replaced = declared.ok().filter(|own| !own.same_as(&given));
            warnings
                .0
                .extend(replaced.map(|own| format!("Its own CRS, {}, was replaced by {}.", own.name, given.name)));
            given
        }
        (None, Err(Error::File(cause))) => {
            return Err(Error::File(format!("{cause} The sender can give it one in a .prj file, or with --crs.")));
        }
        (None, declared) => declared?,
    };

    let own = Aux::from_gdal_metadata(&directory.text(tag::GDAL_METADATA));
    let mut bands = Bands::parse(directory, grid, &[&own, &aux])?;
    if let [only] = bands.data().collect::<Vec<_>>()[..] {
        let unit = &mut bands.each[only].unit;
        *unit = unit.take().or(crs.height_unit.clone());
        if unit.is_none() && crs.is_in_feet() && grid.layout.sample_type.is_float() {
            let advice =
                "If they are heights in feet, give it a vertical CRS or a band unit, or volumes will be wrong.";
            warnings
                .0
                .push(format!("Its CRS is in feet, but its values have no unit and are taken as metres. {advice}"));
        }
    }
    (bands.categorical, bands.declared_categorical) = (extras.categorical, extras.categorical);
    bands.lossy |= extras.lossy;
    warn_of_given_nodata(extras, nodata(directory, [&aux, &own], None, bands.each.len()), warnings);
    let mut nodata_values = None;
    if bands.alpha().is_none() || extras.nodata.is_some() {
        let values = nodata(directory, [&aux, &own], extras.nodata, bands.each.len());
        match values.split_first() {
            Some((first, rest)) if rest.iter().all(|other| other == first) => bands.nodata = Some(first.clone()),
            Some(_) => nodata_values = values.iter().map(|text| Nodata::parse(text)).collect(),
            None => {}
        }
    }
    Ok(Described { description: Description { crs, transform, bands }, nodata_values })
}

fn warn_of_given_nodata(extras: &Extras, own: Vec<String>, warnings: &mut Warnings) {
    let replaced = own.first().and_then(|text| Nodata::parse(text)).map(Nodata::to_f64).zip(extras.nodata);
    if let Some((own, given)) = replaced.filter(|(own, given)| own.is_finite() && own != given) {
        warnings.0.push(format!("Its own nodata value, {}, was replaced by {}.", plain(own), plain(given)));
    }
}

/// A value as a warning spells it.
pub(crate) fn plain(value: f64) -> String {
    if value.abs() < 1e9 { value.to_string() } else { format!("{value:.4e}") }
}

/// One value for all bands, one for each, or none.
fn nodata(directory: &Directory, notes: [&Aux; 2], given: Option<f64>, bands: usize) -> Vec<String> {
    let listed = |aux: &Aux| Some(aux.nodata_values.as_ref()?.split_whitespace().map(String::from).collect());
    let by_band = notes[0].bands.range(..bands).filter_map(|(_, notes)| notes.nodata.clone()).collect();
    let candidates: [Option<Vec<String>>; 5] = [
        given.map(|value| vec![value.to_string()]),
        listed(notes[0]),
        listed(notes[1]),
        Some(by_band),
        Some(vec![directory.text(tag::GDAL_NODATA)]),
    ];
    let fits = |values: &Vec<String>| {
        [1, bands].contains(&values.len()) && values.iter().all(|it| Nodata::parse(it).is_some())
    };
    candidates.into_iter().flatten().find(fits).unwrap_or_default()
}

/// Whether they put the image's corners within a pixel of each other.
fn agree(one: &Transform, other: &Transform, [width, height]: [f64; 2]) -> bool {
    let Some((back, forth)) = one.as_affine().and_then(|it| it.inverse()).zip(other.as_affine()) else { return false };
    [[0.0, 0.0], [width, height]].into_iter().all(|corner| {
        let [x, y] = back.apply(forth.apply(corner));
        (x - corner[0]).hypot(y - corner[1]) <= 1.0
    })
}

fn note_outranked(extras: &Extras, kind: SideKind, what: &str, warnings: &mut Warnings) {
    let sentence = |file: &SideFile| {
        format!("{} was not used. Its {what} differs from the image's own, which comes first.", file.name)
    };
    warnings.0.extend(extras.side_file(kind).map(sentence));
}
