//! Printing for people and for scripts.

use std::fmt::Display;
use std::io::Write;

use anyhow::Result;
use serde_json::Value;
use unicode_width::UnicodeWidthStr;

/// Unlike `println!`, it does not panic on a closed pipe.
pub fn print(text: impl Display) -> Result<()> {
    Ok(writeln!(std::io::stdout(), "{text}")?)
}

pub fn print_json(value: &Value) -> Result<()> {
    print(format_args!("{value:#}"))
}

/// Asks a question whose safe answer is no.
pub fn confirmed(question: &str) -> Result<bool> {
    eprint!("\n{question} [y/N] ");
    let answer = std::io::stdin().lines().next().transpose()?;
    if answer.is_none() {
        eprintln!("\nThere was no answer: pass --yes to go on without one.");
    }
    Ok(answer.is_some_and(|answer| matches!(answer.trim().to_lowercase().as_str(), "y" | "yes")))
}

/// Users' text must not steer the terminal.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.into() }).collect()
}

/// A JSON value as a table shows it.
pub fn cell(value: &Value) -> String {
    match value {
        Value::Null => "-".into(),
        Value::Bool(flag) => if *flag { "yes" } else { "no" }.into(),
        Value::String(text) => printable(text),
        Value::Array(values) => values.iter().map(cell).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}

/// An instant to the minute. The server writes them all in UTC.
pub fn instant(value: &Value) -> String {
    let minute = value.as_str().and_then(|text| text.get(..16));
    minute.map_or_else(|| "never".into(), |minute| format!("{} UTC", minute.replace('T', " ")))
}

pub fn print_table<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) -> Result<()> {
    let rows: Vec<_> = rows.into_iter().collect();
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].width()).max().unwrap_or(0));
    for row in &rows {
        let padded =
            row.iter().zip(widths).map(|(text, width)| format!("{text}{}", " ".repeat(width + 2 - text.width())));
        print(padded.collect::<String>().trim_end())?;
    }
    Ok(())
}

pub fn print_table_under<const N: usize>(heads: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> Result<()> {
    print_table(std::iter::once(heads.map(String::from)).chain(rows))
}

pub fn each(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}
