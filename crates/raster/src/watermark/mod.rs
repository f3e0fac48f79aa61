//! Text that is repeated across a picture on slanting lines: light letters with a dark rim, which show on any ground.

use std::ops::{Range, RangeInclusive};

use skrifa::{
    FontRef, GlyphId, MetadataProvider,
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
/// A sign that inks less than this share of a square of the letters' size is faint, as a dot or a hyphen is.
const FAINT: f32 = 0.08;
/// For a text that would hardly show.
const STAND_IN: &str = "Shared copy";
/// A pixel is marked if one of its channels changed by this much.
const VISIBLE_CHANGE: u8 = 24;
/// At least one in so many of a picture's pixels is to be marked.
const PIXELS_A_MARK: usize = 200;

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

    /// `text` as it is drawn, with no long stretch that leaves no mark. A run of blanks becomes one space, a run of
    /// faint signs is cut short, and a text of nothing else gets words added.
    pub fn legible(text: &str) -> String {
        let glyphs = font().charmap();
        let mut legible = String::new();
        let mut faint_width = 0.0;
        let mut has_strong_letter = false;
        for character in text.chars() {
            let (letter, advance) = set(glyphs.map(character).unwrap_or_default(), TILE_LETTERS, 0.0);
            let is_blank = letter.is_none();
            if is_blank && (advance == 0.0 || legible.is_empty() || legible.ends_with(' ')) {
                continue;
            }
            let is_strong = letter.is_some_and(|letter| letter.ink() >= FAINT * TILE_LETTERS.powi(2));
            has_strong_letter |= is_strong;
            faint_width = if is_strong { 0.0 } else { faint_width + advance };
            if is_blank || faint_width <= GAP * TILE_LETTERS {
                legible.push(if is_blank { ' ' } else { character });
            }
        }
        if has_strong_letter {
            legible.trim_end().into()
        } else {
            format!("{} {STAND_IN}", legible.trim_end()).trim_start().into()
        }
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
        let glyphs = font().charmap();
        let mut letters = Vec::new();
        let mut along = 0.0;
        for character in Self::legible(text).chars() {
            let (letter, advance) = set(glyphs.map(character).unwrap_or_default(), size, along);
            letters.extend(letter);
            along += advance;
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
        let mut marks = 0;
        for line in lines {
            let copy_at = |x: i64| (x - line * stagger).div_euclid(self.period);
            for x in (copy_at(left - spare)..=copy_at(right + spare)).map(|copy| copy * self.period + line * stagger) {
                let start = [x - left, line * spacing - x / 2 - top];
                marks += self.draw_copy(pixels, width, start);
            }
        }
        // A corner of an image or of an area can lie between the lines.
        if marks * PIXELS_A_MARK < pixels.len() {
            let shown = pixels.iter().filter(|pixel| pixel[3] > 0).count();
            if marks * PIXELS_A_MARK < shown {
                self.draw_through_middle(pixels, width, shown);
            }
        }
    }

    /// Returns how many pixels it marked.
    fn draw_copy(&self, pixels: &mut [[u8; 4]], width: usize, start: [i64; 2]) -> usize {
        self.letters.iter().map(|letter| letter.draw(pixels, width, start)).sum()
    }

    /// Draws one more copy, whose boldest letter lies on the middle of the `shown` pixels that are not transparent.
    fn draw_through_middle(&self, pixels: &mut [[u8; 4]], width: usize, shown: usize) -> Option<usize> {
        let shown_in = |range: Range<usize>| range.filter(|index| pixels[*index][3] > 0);
        let row = shown_in(0..pixels.len()).nth(shown / 2)? / width;
        let in_row: Vec<_> = shown_in(row * width..(row + 1) * width).collect();
        let middle = in_row[in_row.len() / 2];
        let letter = self.letters.iter().max_by(|a, b| a.ink().total_cmp(&b.ink()))?;
        let contrast = |index: &usize| change(pixels[middle], marked(pixels[middle], letter.pixels[*index]));
        let clearest = (0..letter.pixels.len()).max_by_key(contrast)?;
        let x = (middle % width) as i64 - (clearest % letter.width) as i64 - letter.corner[0];
        let y = row as i64 - (clearest / letter.width) as i64 - letter.corner[1];
        Some(self.draw_copy(pixels, width, [x, y]))
    }
}

/// A glyph at a distance along the line, unless it is blank, and how far the next one follows.
fn set(glyph: GlyphId, size: f32, along: f32) -> (Option<Letter>, f32) {
    let font = font();
    let mut pen = Pen { along, path: Vec::new(), points: Vec::new() };
    let settings = DrawSettings::unhinted(Size::new(size), LocationRef::default());
    let is_drawn = font.outline_glyphs().get(glyph).is_some_and(|outline| outline.draw(settings, &mut pen).is_ok());
    let advance = font.glyph_metrics(Size::new(size), LocationRef::default()).advance_width(glyph).unwrap_or(0.0);
    (pen.letter(RIM * size).filter(|_| is_drawn), if advance > 0.0 { advance + RIM * size } else { 0.0 })
}

/// The colour that a pixel gets under one of a letter's.
fn marked(mut pixel: [u8; 4], [kept, white]: [u8; 2]) -> [u8; 4] {
    for channel in &mut pixel[..3] {
        *channel = ((u16::from(*channel) * u16::from(kept) / 255) as u8).saturating_add(white);
    }
    pixel
}

fn change(before: [u8; 4], after: [u8; 4]) -> u8 {
    (0..3).map(|channel| before[channel].abs_diff(after[channel])).fold(0, u8::max)
}

fn even(pixels: f32) -> i64 {
    2 * (pixels / 2.0).ceil() as i64
}

impl Letter {
    /// How many pixels' worth of it is light.
    fn ink(&self) -> f32 {
        self.pixels.iter().map(|[_, white]| f32::from(*white)).sum::<f32>() / (255.0 * INK_OPACITY)
    }

    /// Returns how many pixels it marked.
    fn draw(&self, pixels: &mut [[u8; 4]], width: usize, start: [i64; 2]) -> usize {
        let [left, top] = [0, 1].map(|axis| start[axis] + self.corner[axis]);
        if left >= width as i64 || left + self.width as i64 <= 0 {
            return 0;
        }
        let mut marks = 0;
        let rows = pixels.chunks_exact_mut(width).skip(top.max(0) as usize);
        for (row, own) in rows.zip(self.pixels.chunks_exact(self.width).skip((-top).max(0) as usize)) {
            let pairs = row[left.max(0) as usize..].iter_mut().zip(&own[(-left).max(0) as usize..]);
            for (pixel, own) in pairs.filter(|(pixel, [kept, _])| *kept < 255 && pixel[3] > 0) {
                let before = std::mem::replace(pixel, marked(*pixel, *own));
                marks += usize::from(change(before, *pixel) >= VISIBLE_CHANGE);
            }
        }
        marks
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
mod tests;
