//! The TOML file of settings, and text files as editors save them.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use clap::{Arg, Command};
use toml::Value;

use super::{pasted, path_variable, user_folder};

/// UTF-8, or what a byte-order mark declares.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let (text, _, malformed) = encoding_rs::UTF_8.decode(bytes);
    if malformed || text.contains('\0') {
        bail!("it is not UTF-8: save it in that encoding");
    }
    Ok(text.into_owned())
}

/// The file that `--config` or `POSTERN_CONFIG` names, or the user's own if there is one.
pub fn locate(arguments: &[OsString]) -> Option<PathBuf> {
    let options = || arguments.iter().take_while(|argument| *argument != "--");
    let apart = options().skip_while(|argument| *argument != "--config").nth(1).map(PathBuf::from);
    let joined = options().find_map(|argument| argument.to_str()?.strip_prefix("--config=").map(PathBuf::from));
    let own = || Some(user_folder("XDG_CONFIG_HOME", ".config")?.join("postern.toml")).filter(|file| file.exists());
    apart.or(joined).or_else(|| path_variable("POSTERN_CONFIG")).or_else(own)
}

/// Makes the file's values the defaults of `command`, so that variables and flags override them.
pub fn apply(command: Command, path: &Path) -> Result<Command> {
    let values = read(&command, path).with_context(|| format!("cannot use the settings in {}", path.display()))?;
    Ok(with_defaults(command, &values))
}

fn read(command: &Command, path: &Path) -> Result<BTreeMap<String, Vec<String>>> {
    let text = decode(&std::fs::read(path)?)?.replace("\r\n", "\n").replace('\r', "\n");
    let table: toml::Table = text.parse().map_err(|error: toml::de::Error| {
        if let Some(cause) = pasted::cause(&text, pasted::Syntax::Toml) {
            return anyhow!(cause);
        }
        // Its own message quotes the line, which may hold a password.
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
        anyhow!("line {}: {}", before.matches('\n').count() + 1, error.message())
    })?;
    let mut values = BTreeMap::new();
    for (written, value) in table {
        let key = written.replace('-', "_");
        let setting = find_setting(command, &key);
        let setting =
            setting.with_context(|| format!("{written:?} is no setting: `postern serve --help` lists them"))?;
        let mut words = words(value, "");
        if key == "data_dir" {
            words = words.iter().map(|folder| path.with_file_name(folder).display().to_string()).collect();
        }
        if words.len() != 1 && setting.get_value_delimiter().is_none() {
            bail!("{written} takes one value");
        }
        let check = Command::new("").no_binary_name(true);
        let check =
            check.arg(Arg::new("value").allow_hyphen_values(true).value_parser(setting.get_value_parser().clone()));
        if let Some(word) = words.iter().find(|word| check.clone().try_get_matches_from([word]).is_err()) {
            bail!("{written} cannot be {word:?}: `postern serve --help` says what it takes");
        }
        if values.insert(key, words).is_some() {
            bail!("{written} is set twice");
        }
    }
    Ok(values)
}

/// A table, such as `{ "share.download" = 10 }`, becomes `share.download=10`.
fn words(value: Value, key: &str) -> Vec<String> {
    let word = match value {
        Value::Array(values) => return values.into_iter().flat_map(|value| words(value, key)).collect(),
        Value::Table(table) => {
            let within = |(name, value): (String, Value)| words(value, format!("{key}.{name}").trim_start_matches('.'));
            return table.into_iter().flat_map(within).collect();
        }
        Value::String(text) => text,
        Value::Boolean(flag) => if flag { "on" } else { "off" }.into(),
        other => other.to_string(),
    };
    vec![if key.is_empty() { word } else { format!("{key}={word}") }]
}

fn is_setting(argument: &Arg) -> bool {
    argument.get_env().is_some() && argument.get_id() != "config"
}

fn find_setting<'a>(command: &'a Command, key: &str) -> Option<&'a Arg> {
    let own = command.get_arguments().find(|argument| is_setting(argument) && argument.get_id() == key);
    own.or_else(|| command.get_subcommands().find_map(|subcommand| find_setting(subcommand, key)))
}

fn with_defaults(command: Command, values: &BTreeMap<String, Vec<String>>) -> Command {
    let command = command.mut_args(|argument| match values.get(argument.get_id().as_str()) {
        Some(words) if is_setting(&argument) => argument.default_values(words).hide_default_value(true),
        _ => argument,
    });
    command.mut_subcommands(|subcommand| with_defaults(subcommand, values))
}
