//! Parses band expressions.

use super::formula::{Formula, Step};

const MAX_CHARACTERS: usize = 1024;
const MAX_TERMS: usize = 256;
const MAX_DEPTH: usize = 32;
const MAX_BANDS: usize = 16;

const SIGN_PRECEDENCE: u8 = 6;
/// With their precedence. A symbol comes before any that it starts with.
const OPERATORS: &[(&str, u8, Step)] = &[
    ("**", 7, Step::Power),
    ("^", 7, Step::Power),
    ("*", 5, Step::Multiply),
    ("/", 5, Step::Divide),
    ("%", 5, Step::Remainder),
    ("+", 4, Step::Add),
    ("-", 4, Step::Subtract),
    ("<=", 3, Step::LessOrEqual),
    (">=", 3, Step::GreaterOrEqual),
    ("==", 3, Step::Equal),
    ("!=", 3, Step::NotEqual),
    ("<", 3, Step::Less),
    (">", 3, Step::Greater),
    ("&", 2, Step::And),
    ("|", 1, Step::Or),
];
/// With their number of arguments.
const FUNCTIONS: &[(&str, usize, Step)] = &[
    ("abs", 1, Step::Abs),
    ("sqrt", 1, Step::Sqrt),
    ("exp", 1, Step::Exp),
    ("log", 1, Step::Log),
    ("log10", 1, Step::Log10),
    ("floor", 1, Step::Floor),
    ("ceil", 1, Step::Ceil),
    ("min", 2, Step::Min),
    ("max", 2, Step::Max),
    ("where", 3, Step::Where),
];

/// The error is a message for the expression's author.
type Parsed<T> = Result<T, String>;

/// One formula or three. `slot_of` turns a band's number into its place among the bands that are read.
pub(super) fn parse(text: &str, slot_of: &mut dyn FnMut(usize) -> Parsed<usize>) -> Parsed<Vec<Formula>> {
    if text.chars().count() > MAX_CHARACTERS {
        return Err(format!("is longer than {MAX_CHARACTERS} characters"));
    }
    let mut parser = Parser { rest: text, slot_of, steps: Vec::new() };
    let mut formulas = Vec::new();
    while formulas.is_empty() || parser.take(";") {
        parser.expression(0, 0)?;
        formulas.push(Formula(std::mem::take(&mut parser.steps)));
    }
    let steps = || formulas.iter().flat_map(|formula| &formula.0);
    if !parser.rest.is_empty() {
        Err(parser.expected("an operator"))
    } else if !matches!(formulas.len(), 1 | 3) {
        Err("must be one formula, or three separated by ;".into())
    } else if steps().count() > MAX_TERMS {
        Err(format!("has more than {MAX_TERMS} terms"))
    } else if !steps().any(|step| matches!(step, Step::Band(_))) {
        Err("must use a band, such as b1".into())
    } else if steps().any(|step| matches!(step, Step::Band(MAX_BANDS..))) {
        Err(format!("uses more than {MAX_BANDS} different bands"))
    } else {
        Ok(formulas)
    }
}

struct Parser<'a> {
    rest: &'a str,
    slot_of: &'a mut dyn FnMut(usize) -> Parsed<usize>,
    steps: Vec<Step>,
}

impl<'a> Parser<'a> {
    fn take(&mut self, symbol: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    fn require(&mut self, symbol: &str) -> Parsed<()> {
        if self.take(symbol) { Ok(()) } else { Err(self.expected(&format!("\"{symbol}\""))) }
    }

    fn expected(&self, what: &str) -> String {
        if self.rest.is_empty() {
            format!("needs {what} at its end")
        } else {
            format!("needs {what} before \"{:.20}\"", self.rest)
        }
    }

    /// An operand, and the operators that follow it down to the precedence `weakest`.
    fn expression(&mut self, weakest: u8, depth: usize) -> Parsed<()> {
        if depth > MAX_DEPTH {
            return Err(format!("is nested more than {MAX_DEPTH} deep"));
        }
        self.operand(depth + 1)?;
        loop {
            self.rest = self.rest.trim_start();
            let next = OPERATORS.iter().find(|(symbol, ..)| self.rest.starts_with(symbol));
            let Some(&(symbol, precedence, step)) = next.filter(|(_, precedence, _)| *precedence >= weakest) else {
                return Ok(());
            };
            self.take(symbol);
            // Powers group from the right, all else from the left.
            self.expression(precedence + u8::from(step != Step::Power), depth + 1)?;
            self.steps.push(step);
        }
    }

    fn operand(&mut self, depth: usize) -> Parsed<()> {
        let step = if self.take("(") {
            self.expression(0, depth)?;
            return self.require(")");
        } else if self.take("+") {
            return self.expression(SIGN_PRECEDENCE, depth);
        } else if self.take("-") {
            self.expression(SIGN_PRECEDENCE, depth)?;
            Step::Negate
        } else {
            self.term(depth)?
        };
        self.steps.push(step);
        Ok(())
    }

    fn term(&mut self, depth: usize) -> Parsed<Step> {
        let word = self.word();
        if word.is_empty() {
            return Err(self.expected("a band, a number or a function"));
        }
        if let Some(number) = word.strip_prefix(['b', 'B']).and_then(|digits| digits.parse().ok()) {
            return (self.slot_of)(number).map(Step::Band);
        }
        if let Some(number) = word.parse().ok().filter(|number: &f64| number.is_finite()) {
            return Ok(Step::Number(number));
        }
        let function = FUNCTIONS.iter().find(|(name, ..)| name.eq_ignore_ascii_case(word));
        let &(_, arguments, step) = function.ok_or_else(|| format!("\"{word:.20}\" is no band, number or function"))?;
        for argument in 0..arguments {
            self.require(if argument == 0 { "(" } else { "," })?;
            self.expression(0, depth)?;
        }
        self.require(")").map(|()| step)
    }

    /// A name or a number, whose exponent may have a sign.
    fn word(&mut self) -> &'a str {
        let rest = self.rest;
        let is_number = rest.starts_with(|first: char| first.is_ascii_digit() || first == '.');
        let belongs = |(at, letter): &(usize, char)| {
            letter.is_ascii_alphanumeric()
                || matches!(letter, '.' | '_')
                || (is_number && matches!(letter, '+' | '-') && rest[..*at].ends_with(['e', 'E']))
        };
        let (word, after) = rest.split_at(rest.char_indices().take_while(belongs).count());
        self.rest = after;
        word
    }
}
