//! The kind and the axis order of EPSG's coordinate reference systems.

/// Lines of a first code, a last code, the kind, and the first axis.
const TABLE: &str = include_str!("axes.tsv");

pub struct Axes {
    pub geographic: bool,
    pub north_first: bool,
}

pub fn of(code: u16) -> Option<Axes> {
    TABLE.lines().find_map(|line| {
        let [first, last, kind, axis] = line.split('\t').collect::<Vec<_>>()[..] else { return None };
        (first.parse().ok()?..=last.parse().ok()?)
            .contains(&code)
            .then_some(Axes { geographic: kind == "geographic", north_first: axis == "north" })
    })
}
