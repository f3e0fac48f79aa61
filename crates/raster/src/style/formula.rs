//! A band expression, compiled for a stack machine that works on whole rows.

use crate::warp::{MAX_ROW, Row};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Step {
    Number(f64),
    /// A place in the style's bands.
    Band(usize),
    Negate,
    Abs,
    Sqrt,
    Exp,
    Log,
    Log10,
    Floor,
    Ceil,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    Min,
    Max,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    And,
    Or,
    Where,
}

/// Steps in postfix order, which leave one value.
#[derive(Debug)]
pub(crate) struct Formula(pub(super) Vec<Step>);

impl Formula {
    #[inline(always)]
    pub fn evaluate<'a>(&self, bands: &[Row<f64>], stack: &'a mut Vec<Row<f64>>) -> &'a Row<f64> {
        stack.clear();
        for step in &self.0 {
            match *step {
                Step::Number(number) => stack.push([number; MAX_ROW]),
                Step::Band(slot) => stack.push(bands[slot]),
                Step::Negate => unary(stack, |a| -a),
                Step::Abs => unary(stack, f64::abs),
                Step::Sqrt => unary(stack, f64::sqrt),
                Step::Exp => unary(stack, f64::exp),
                Step::Log => unary(stack, f64::ln),
                Step::Log10 => unary(stack, f64::log10),
                Step::Floor => unary(stack, f64::floor),
                Step::Ceil => unary(stack, f64::ceil),
                Step::Add => binary(stack, |a, b| a + b),
                Step::Subtract => binary(stack, |a, b| a - b),
                Step::Multiply => binary(stack, |a, b| a * b),
                Step::Divide => binary(stack, |a, b| a / b),
                Step::Remainder => binary(stack, |a, b| a - b * (a / b).floor()),
                Step::Power => binary(stack, f64::powf),
                Step::Min => binary(stack, |a, b| if a < b || a.is_nan() { a } else { b }),
                Step::Max => binary(stack, |a, b| if a > b || a.is_nan() { a } else { b }),
                Step::Less => test(stack, |a, b| a < b),
                Step::LessOrEqual => test(stack, |a, b| a <= b),
                Step::Greater => test(stack, |a, b| a > b),
                Step::GreaterOrEqual => test(stack, |a, b| a >= b),
                Step::Equal => test(stack, |a, b| a == b),
                Step::NotEqual => test(stack, |a, b| a != b),
                Step::And => test(stack, |a, b| a != 0.0 && b != 0.0),
                Step::Or => test(stack, |a, b| a != 0.0 || b != 0.0),
                Step::Where => {
                    if let [.., condition, then, otherwise] = &mut stack[..] {
                        *condition = std::array::from_fn(|x| if condition[x] != 0.0 { then[x] } else { otherwise[x] });
                        stack.truncate(stack.len() - 2);
                    }
                }
            }
        }
        &stack[0]
    }
}

#[inline(always)]
fn unary(stack: &mut [Row<f64>], apply: impl Fn(f64) -> f64) {
    if let [.., top] = stack {
        top.iter_mut().for_each(|value| *value = apply(*value));
    }
}

#[inline(always)]
fn binary(stack: &mut Vec<Row<f64>>, apply: impl Fn(f64, f64) -> f64) {
    if let [.., left, right] = &mut stack[..] {
        left.iter_mut().zip(right).for_each(|(left, right)| *left = apply(*left, *right));
        stack.truncate(stack.len() - 1);
    }
}

#[inline(always)]
fn test(stack: &mut Vec<Row<f64>>, holds: impl Fn(f64, f64) -> bool) {
    binary(stack, |a, b| if holds(a, b) { 1.0 } else { 0.0 });
}
