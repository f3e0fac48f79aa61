//! Text that is repeated across a picture on slanting lines: light letters with a dark rim, which show on any ground.

use std::ops::RangeInclusive;

use skrifa::{
    FontRef, MetadataProvider,
    instance::{LocationRef, Size},
    outline::{DrawSettings, OutlinePen},
};
use zeno::{Command, Join, Mask, Stroke, Vector};

/// Scripts that are set one letter after another from the left, with punctuation and signs.
const DRAWN: [RangeInclusive<char>; 9] = [
    ' '..='~',
    '\u{a0}'..='\u{ac}',
    '\u{ae}'..='\u{52f}',
    '\u{1e00}'..='\u{200a}',
    '\u{2010}'..='\u{2027}',
    '\u{202f}'..='\u{205f}',
    '\u{20a0}'..='\u{20bf}',
    '\u{2100}'..='\u{214f}',
    '\u{2190}'..='\u{22ff}',
];
const TILE_LETTERS: f32 = 26.0;
const SMALLEST_LETTERS: f32 = 11.0;
/// A picture's longer side, in letters.
const LETTERS_A_PICTURE: f32 = 40.0;
/// In units of the letters' size, as are the next three.
const LINE_SPACING: f32 = 6.0;
const GAP: f32 = 3.0;
const STAGGER: f32 = 4.0;
const RIM: f32 = 0.055;
const INK_OPACITY: f32 = 0.55;
const RIM_OPACITY: f32 = 0.5;
/// Of a line that rises by one pixel in two.
const COSINE: f32 = 0.894_427_2;

struct Letter {
    /// From the start of the text.
    corner: [i64; 2],
    width: usize,
    /// How much of the ground's colour stays, of 255, and how much white is added.
    pixels: Vec<[u8; 2]>,
}

pub struct Watermark {
    letters: Vec<Letter>,
    /// In pixels: the letters' size, and the distance across from one copy to the next, which is even.
    size: f32,
    period: i64,
}

fn font() -> FontRef<'static> {
    FontRef::new(dejavu::sans::bold()).expect("the font that is built in is whole")
}

impl Watermark {
    /// The first character of `text` that cannot be drawn.
    pub fn undrawable(text: &str) -> Option<char> {
        let glyphs = font().charmap();
        text.chars().find(|letter| !DRAWN.iter().any(|range| range.contains(letter)) || glyphs.map(*letter).is_none())
    }

    pub fn for_tiles(text: &str) -> Self {
        Self::new(text, TILE_LETTERS)
    }

    /// Draws across a whole picture, in letters that suit its size.
    pub fn stamp(text: &str, pixels: &mut [[u8; 4]], width: usize) {
        let longer = width.max(pixels.len() / width) as f32;
        let watermark = Self::new(text, (longer / LETTERS_A_PICTURE).max(SMALLEST_LETTERS));
        // A copy starts a little to the left of the middle, so that even a small picture has some of it.
        let start = [width as i64 / 4, (pixels.len() / width) as i64 / 2];
        watermark.draw(pixels, width, start.map(|at| -at));
    }

    fn new(text: &str, size: f32) -> Self {
        let (font, scale) = (font(), Size::new(size));
        let (metrics, outlines) = (font.glyph_metrics(scale, LocationRef::default()), font.outline_glyphs());
        let (glyphs, mut letters, mut along) = (font.charmap(), Vec::new(), 0.0);
        for glyph in text.chars().map(|letter| glyphs.map(letter).unwrap_or_default()) {
            let mut pen = Pen { along, path: Vec::new(), points: Vec::new() };
            let settings = DrawSettings::unhinted(scale, LocationRef::default());
            if outlines.get(glyph).is_some_and(|outline| outline.draw(settings, &mut pen).is_ok()) {
                letters.extend(pen.letter(RIM * size));
            }
            let advance = metrics.advance_width(glyph).unwrap_or(0.0);
            along += if advance > 0.0 { advance + RIM * size } else { 0.0 };
        }
        Self { letters, size, period: even((along + GAP * size) * COSINE) }
    }

    /// Roughly how many bytes this holds.
    pub fn memory(&self) -> usize {
        self.letters.iter().map(|letter| size_of::<Letter>() + size_of_val(&*letter.pixels)).sum()
    }

    /// `origin` is where the first pixel lies in a pattern without end, so that neighbouring tiles join. Transparent
    /// pixels stay as they are.
    pub(crate) fn draw(&self, pixels: &mut [[u8; 4]], width: usize, origin: [i64; 2]) {
        let (spacing, stagger, spare) =
            (even(LINE_SPACING * self.size), even(STAGGER * self.size), even(3.0 * self.size));
        let ([left, top], [right, bottom]) =
            (origin, [origin[0] + width as i64, origin[1] + (pixels.len() / width) as i64]);
        // Along a line, y + x / 2 stays the same.
        let lines = (top + left / 2 - spare).div_euclid(spacing)..=(bottom + right / 2 + spare).div_euclid(spacing);
        for line in lines {
            let copy_at = |x: i64| (x - line * stagger).div_euclid(self.period);
            for x in (copy_at(left - spare)..=copy_at(right + spare)).map(|copy| copy * self.period + line * stagger) {
                let start = [x - left, line * spacing - x / 2 - top];
                self.letters.iter().for_each(|letter| letter.draw(pixels, width, start));
            }
        }
    }
}

fn even(pixels: f32) -> i64 {
    2 * (pixels / 2.0).ceil() as i64
}

impl Letter {
    fn draw(&self, pixels: &mut [[u8; 4]], width: usize, start: [i64; 2]) {
        let [left, top] = [0, 1].map(|axis| start[axis] + self.corner[axis]);
        if left >= width as i64 || left + self.width as i64 <= 0 {
            return;
        }
        let rows = pixels.chunks_exact_mut(width).skip(top.max(0) as usize);
        for (row, own) in rows.zip(self.pixels.chunks_exact(self.width).skip((-top).max(0) as usize)) {
            let pairs = row[left.max(0) as usize..].iter_mut().zip(&own[(-left).max(0) as usize..]);
            for (pixel, [kept, white]) in pairs.filter(|(pixel, [kept, _])| *kept < 255 && pixel[3] > 0) {
                for channel in &mut pixel[..3] {
                    *channel = ((u16::from(*channel) * u16::from(*kept) / 255) as u8).saturating_add(*white);
                }
            }
        }
    }
}

/// Takes a glyph's outline to its place on a slanting line, with y downwards.
struct Pen {
    along: f32,
    path: Vec<Command>,
    points: Vec<Vector>,
}

impl Pen {
    fn at(&mut self, x: f32, y: f32) -> Vector {
        let x = x + self.along;
        let point = Vector::new((x - y / 2.0) * COSINE, (-x / 2.0 - y) * COSINE);
        self.points.push(point);
        point
    }

    /// None for a space.
    fn letter(self, rim: f32) -> Option<Letter> {
        let low = self.points.iter().copied().reduce(|a, b| Vector::new(a.x.min(b.x), a.y.min(b.y)))?;
        let high = self.points.iter().copied().reduce(|a, b| Vector::new(a.x.max(b.x), a.y.max(b.y)))?;
        let corner = [low.x, low.y].map(|at| (at - rim).floor());
        let [width, height] = [high.x - corner[0], high.y - corner[1]].map(|side| (side + rim).ceil() as u32);
        let shift = Some(zeno::Transform::translation(-corner[0], -corner[1]));
        let cover =
            |style: zeno::Style| Mask::new(&self.path).style(style).transform(shift).size(width, height).render().0;
        let (ink, outline) =
            (cover(zeno::Fill::NonZero.into()), cover(Stroke::new(2.0 * rim).join(Join::Round).into()));
        let pixel = |(ink, outline): (u8, u8)| {
            let (ink, outline) = (f32::from(ink) / 255.0, f32::from(outline) / 255.0);
            let (light, dark) = (INK_OPACITY * ink, RIM_OPACITY * outline * (1.0 - ink));
            [(1.0 - light) * (1.0 - dark), light].map(|share| (share * 255.0).round() as u8)
        };
        let pixels = ink.into_iter().zip(outline).map(pixel).collect();
        Some(Letter { corner: corner.map(|at| at as i64), width: width as usize, pixels })
    }
}

impl OutlinePen for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        let command = Command::MoveTo(self.at(x, y));
        self.path.push(command);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        let command = Command::LineTo(self.at(x, y));
        self.path.push(command);
    }

    fn quad_to(&mut self, cx: f32, cy: f32, x: f32, y: f32) {
        let command = Command::QuadTo(self.at(cx, cy), self.at(x, y));
        self.path.push(command);
    }

    fn curve_to(&mut self, ax: f32, ay: f32, bx: f32, by: f32, x: f32, y: f32) {
        let command = Command::CurveTo(self.at(ax, ay), self.at(bx, by), self.at(x, y));
        self.path.push(command);
    }

    fn close(&mut self) {
        self.path.push(Command::Close);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drawn(text: &str, ground: [u8; 4], side: usize, origin: [i64; 2]) -> Vec<[u8; 4]> {
        let mut pixels = vec![ground; side * side];
        Watermark::for_tiles(text).draw(&mut pixels, side, origin);
        pixels
    }

    #[test]
    fn tiles_join_into_one_pattern() {
        for origin in [[0, 0], [255 << 30, 77 << 30]] {
            let whole = drawn("Για Ёлку, ana@example.org", [90, 90, 90, 255], 512, origin);
            for [x, y] in [[0, 0], [256, 0], [0, 256], [256, 256]] {
                let tile = drawn("Για Ёлку, ana@example.org", [90, 90, 90, 255], 256, [origin[0] + x, origin[1] + y]);
                let part = whole.chunks(512).skip(y as usize).take(256).flat_map(|row| &row[x as usize..][..256]);
                assert!(part.eq(&tile));
            }
        }
    }

    #[test]
    fn every_tile_shows_it_on_any_ground_and_nothing_where_it_is_transparent() {
        for (text, place) in ["ana", &"W".repeat(100)].into_iter().flat_map(|it| (0..20).map(move |at| (it, at))) {
            let origin = [place * 256, place * 768];
            for grey in [0, 128, 255] {
                let pixels = drawn(text, [grey, grey, grey, 255], 256, origin);
                assert!(pixels.iter().filter(|pixel| pixel[0].abs_diff(grey) > 50).count() > 300, "{text} {grey}");
            }
            assert!(drawn(text, [0; 4], 256, origin).iter().all(|pixel| *pixel == [0; 4]));
        }
    }

    #[test]
    fn what_would_come_out_wrong_cannot_be_drawn() {
        assert_eq!(Watermark::undrawable("© Łódź – Ἀθῆναι, Київ № 5 €, Nguyễn"), None);
        for letter in ['字', 'ש', 'ع', '\n', '\u{202e}', '\u{200b}', '😀', '\u{378}'] {
            assert_eq!(Watermark::undrawable(&format!("a{letter}")), Some(letter));
        }
    }
}
