//! The syntax that all dialects of well-known text share: `KEYWORD[value, "text", NESTED[...]]`.

/// A compound system of a bound, projected one is about nine deep.
const MAX_DEPTH: usize = 16;
const MAX_BYTES: usize = 64 << 10;

#[derive(Default)]
pub struct Node<'a> {
    /// In upper case.
    pub keyword: String,
    /// Numbers, words and quoted texts, in their order.
    values: Vec<&'a str>,
    pub children: Vec<Node<'a>>,
}

impl<'a> Node<'a> {
    /// The elements that follow one another, as ESRI's horizontal and vertical ones do. `None` if one is broken.
    pub fn parse_all(text: &'a str) -> Option<Vec<Self>> {
        let mut rest = Some(text).filter(|text| text.len() <= MAX_BYTES)?;
        let mut nodes = Vec::new();
        loop {
            let keyword = word(&mut rest);
            if keyword.is_empty() || !take(&mut rest, &['[', '(']) {
                return Some(nodes);
            }
            nodes.push(Self::parse(keyword, &mut rest, 0)?);
            take(&mut rest, &[',']);
        }
    }

    /// From after the opening bracket.
    fn parse(keyword: &str, rest: &mut &'a str, depth: usize) -> Option<Self> {
        if depth >= MAX_DEPTH {
            return None;
        }
        let mut node = Self { keyword: keyword.to_ascii_uppercase(), ..Self::default() };
        loop {
            if take(rest, &['"']) {
                node.values.push(quoted(rest)?);
            } else {
                let word = word(rest);
                if take(rest, &['[', '(']) {
                    node.children.push(Self::parse(word, rest, depth + 1)?);
                } else {
                    node.values.push(word);
                }
            }
            if !take(rest, &[',']) {
                return take(rest, &[']', ')']).then_some(node);
            }
        }
    }

    pub fn is(&self, keywords: &[&str]) -> bool {
        keywords.contains(&self.keyword.as_str())
    }

    pub fn all(&self, keywords: &'static [&str]) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(|child| child.is(keywords))
    }

    pub fn child(&self, keywords: &'static [&str]) -> Option<&Self> {
        self.all(keywords).next()
    }

    pub fn name(&self) -> &'a str {
        self.text(0)
    }

    pub fn text(&self, index: usize) -> &'a str {
        self.values.get(index).copied().unwrap_or_default()
    }

    /// Only if it has exactly as many values as `numbers` would have it, so that a decimal comma is not misread.
    pub fn numbers<const COUNT: usize>(&self, from: usize) -> Option<[f64; COUNT]> {
        let number = |text: &&str| text.parse().ok().filter(|number: &f64| number.is_finite());
        self.values.get(from..)?.iter().map(number).collect::<Option<Vec<_>>>()?.try_into().ok()
    }

    /// The number that follows its name.
    pub fn number(&self) -> Option<f64> {
        self.numbers(1).map(|[number]| number)
    }

    /// The metres or radians in its unit. `None` if it states none, and not a number if that is unreadable.
    pub fn unit(&self) -> Option<f64> {
        let unit = self.child(&["UNIT", "LENGTHUNIT", "ANGLEUNIT", "SCALEUNIT"]);
        unit.map(|unit| unit.number().unwrap_or(f64::NAN)).or_else(|| self.child(&["AXIS"])?.unit())
    }

    pub fn epsg_code(&self) -> Option<u32> {
        self.all(&["AUTHORITY", "ID"]).find(|id| id.name().eq_ignore_ascii_case("EPSG"))?.text(1).parse().ok()
    }
}

fn take(rest: &mut &str, letters: &[char]) -> bool {
    rest.trim_start().strip_prefix(letters).map(|after| *rest = after).is_some()
}

fn word<'a>(rest: &mut &'a str) -> &'a str {
    let (word, after) = rest.split_at(rest.find(['[', ']', '(', ')', ',', '"']).unwrap_or(rest.len()));
    *rest = after;
    word.trim()
}

/// From after the opening quote. Two quotes stand for one, and are left so.
fn quoted<'a>(rest: &mut &'a str) -> Option<&'a str> {
    let mut end = rest.find('"')?;
    while rest[end + 1..].starts_with('"') {
        end += 2 + rest[end + 2..].find('"')?;
    }
    let text = &rest[..end];
    *rest = &rest[end + 1..];
    Some(text)
}
