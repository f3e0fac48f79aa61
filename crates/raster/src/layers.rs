//! Which files make one image: sheets side by side, and bands of one scene.

use std::collections::HashMap;

use crate::{
    bands::{BandFileName, BandWord, Role},
    file::ImageFile,
    info::{Description, Info, joined_bounds},
    mosaic::{Mosaic, gather},
    sample::SampleType,
};

/// Bands of one extent may differ by this share of it, as those of different resolution do.
const EXTENT_TOLERANCE: f64 = 0.01;

/// One thing to draw.
#[derive(Clone)]
pub struct Layer {
    /// From its file or folder. Empty if they give none.
    pub name: String,
    /// One, or one for each band. Never empty.
    pub parts: Vec<Mosaic>,
}

impl Layer {
    pub fn files(&self) -> impl Iterator<Item = &ImageFile> {
        self.parts.iter().flat_map(|part| &part.sheets)
    }

    /// It has enough bands for colour, as a photo does and a height model does not.
    pub fn is_picture(&self) -> bool {
        self.parts.iter().map(|part| part.sheets[0].info.band_count()).sum::<usize>() >= 3
    }

    /// It has one band, which seems to hold heights.
    pub fn is_height_model(&self) -> bool {
        let ImageFile { name, info, .. } = &self.parts[0].sheets[0];
        let fits = |Description { bands, .. }: &Description| {
            let is_plain = bands.data().map(|band| bands.each[band].role).eq([Role::Unknown]) && !bands.has_classes();
            is_plain && info.data_type != SampleType::Uint8 && info.holds_heights(name, bands)
        };
        self.parts.len() == 1 && info.description.as_ref().is_some_and(fits)
    }

    /// The size of its finest pixels, in metres.
    pub fn resolution(&self) -> f64 {
        self.files().map(|file| file.info.ground_resolution).fold(f64::MAX, f64::min)
    }

    /// West, south, east and north in degrees, never wrapping.
    pub fn bounds(&self) -> [f64; 4] {
        joined_bounds(self.files().map(|file| file.info.bounds))
    }
}

/// The layers that these files make. Layers and their parts keep the order of the files.
pub fn arrange(files: Vec<ImageFile>) -> Vec<Layer> {
    let mut folders: Vec<(String, Vec<ImageFile>)> = Vec::new();
    let mut places = HashMap::new();
    for file in files {
        let folder = file.name.rsplit_once('/').map_or("", |(folder, _)| folder).to_owned();
        let place = *places.entry(folder.clone()).or_insert(folders.len());
        if place == folders.len() {
            folders.push((folder, Vec::new()));
        }
        folders[place].1.push(file);
    }
    let mut layers: Vec<_> = folders.into_iter().flat_map(|(folder, files)| arrange_folder(&folder, files)).collect();
    let mut uses = HashMap::<String, usize>::new();
    layers.iter().for_each(|layer| *uses.entry(layer.name.clone()).or_default() += 1);
    for layer in layers.iter_mut().filter(|layer| uses[&layer.name] > 1) {
        layer.name = layer.parts[0].sheets[0].name.clone();
    }
    layers
}

fn arrange_folder(folder: &str, files: Vec<ImageFile>) -> Vec<Layer> {
    let (bands, scenes): (Vec<_>, Vec<_>) = band_files(&files).into_iter().map(Option::unzip).unzip();
    let mut mosaics = gather(&files, &bands);
    mosaics.sort_by_cached_key(|numbers| numbers.iter().min().copied());

    let (mut layers, mut of_scene) = (Vec::<Layer>::new(), HashMap::new());
    for numbers in mosaics {
        let scene = numbers.iter().filter_map(|number| scenes[*number]).min();
        let place = scene.map_or(layers.len(), |scene| *of_scene.entry(scene).or_insert(layers.len()));
        if place == layers.len() {
            layers.push(Layer { name: String::new(), parts: Vec::new() });
        }
        let sheets = numbers.into_iter().map(|number| files[number].clone()).collect();
        layers[place].parts.push(Mosaic { sheets, overview: None });
    }
    let is_alone = layers.len() == 1;
    layers.iter_mut().for_each(|layer| layer.name = name_of(layer, folder, is_alone));
    layers
}

/// For each file that is one band beside other bands of its scene: that band, and the number of the scene.
fn band_files(files: &[ImageFile]) -> Vec<Option<(BandWord, usize)>> {
    let is_one_band =
        |info: &Info| info.description.as_ref().map_or(info.band_count(), |it| it.bands.data().count()) == 1;
    let mut scenes: HashMap<String, Vec<Vec<(usize, BandWord)>>> = HashMap::new();
    for (number, file) in files.iter().enumerate().filter(|(_, file)| is_one_band(&file.info)) {
        let Some(BandFileName { band, scene }) = BandFileName::parse(&file.name) else { continue };
        let namesakes = scenes.entry(scene).or_default();
        let joins = |scene: &Vec<(usize, BandWord)>| {
            has_one_extent(&files[scene[0].0].info, &file.info) && scene.iter().all(|(_, other)| *other != band)
        };
        match namesakes.iter().position(joins) {
            Some(place) => namesakes[place].push((number, band)),
            None => namesakes.push(vec![(number, band)]),
        }
    }
    let mut bands = vec![None; files.len()];
    for scene in scenes.into_values().flatten().filter(|scene| scene.len() > 1) {
        let first = scene[0].0;
        scene.into_iter().for_each(|(number, band)| bands[number] = Some((band, first)));
    }
    bands
}

fn has_one_extent(one: &Info, other: &Info) -> bool {
    let slack = |edge: usize| (one.bounds[edge % 2 + 2] - one.bounds[edge % 2]) * EXTENT_TOLERANCE;
    (0..4).all(|edge| (one.bounds[edge] - other.bounds[edge]).abs() <= slack(edge))
}

fn name_of(layer: &Layer, folder: &str, is_alone: bool) -> String {
    let stem = |file: &ImageFile| {
        let name = file.name.rsplit('/').next().unwrap_or_default();
        name.rsplit_once('.').map_or(name, |(stem, _)| stem).to_owned()
    };
    let (mut stems, folder) = (layer.files().map(stem), folder.rsplit('/').next().unwrap_or_default());
    let first = stems.next().unwrap_or_default();
    let shared_length = |other: String| {
        first.chars().zip(other.chars()).take_while(|(a, b)| a == b).map(|(a, _)| a.len_utf8()).sum::<usize>()
    };
    let Some(shared) = stems.map(shared_length).min() else { return first };
    // Without the word or number in which they begin to differ.
    let cut = |letter: char| !letter.is_alphanumeric();
    let start = &first[..shared];
    let mut start = start.rfind(cut).map_or(start.trim_end_matches(char::is_numeric), |end| &start[..end]);
    while let Some((before, _)) = start.rsplit_once(cut).filter(|(_, word)| word.chars().all(char::is_numeric)) {
        start = before;
    }
    if !folder.is_empty() && is_alone || start.chars().count() < 2 { folder.into() } else { start.into() }
}
