//! Which files belong beside an image, by their names.

/// What a side file gives its image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SideKind {
    World,
    Projection,
    Aux,
    Mask,
    Overviews,
}

const WORLD_EXTENSIONS: &[&str] =
    &["wld", "tfw", "tifw", "tiffw", "jgw", "jpw", "jpgw", "jpegw", "pgw", "pnw", "pngw", "j2w", "jp2w", "jkw", "j2kw"];

/// The names, in lower case, that the side files of `image` may have. Of one kind, the first that exists applies.
pub fn side_file_names(image: &str) -> Vec<(String, SideKind)> {
    let name = image.to_lowercase();
    let (stem, extension) =
        name.rsplit_once('.').filter(|(_, extension)| !extension.contains('/')).unwrap_or((&name, ""));
    let ends: String = extension.chars().take(1).chain(extension.chars().last()).collect();
    let start: String = extension.chars().take(2).collect();
    let mut names = vec![
        (format!("{name}.aux.xml"), SideKind::Aux),
        (format!("{name}.msk"), SideKind::Mask),
        (format!("{name}.ovr"), SideKind::Overviews),
    ];
    for base in [stem, &name] {
        let world = [format!("{ends}w"), format!("{extension}w"), format!("{start}w"), "wld".into()];
        names.extend(world.into_iter().filter(|it| it.len() >= 3).map(|it| (format!("{base}.{it}"), SideKind::World)));
        names.push((format!("{base}.prj"), SideKind::Projection));
    }
    names
}

/// Whether a file of this name can only be some image's side file. A `.prj` may be a Shapefile's, and is not.
pub fn is_side_file(name: &str) -> bool {
    let name = name.to_lowercase();
    let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
    name.ends_with(".aux.xml") || ["msk", "ovr"].contains(&extension) || WORLD_EXTENSIONS.contains(&extension)
}
