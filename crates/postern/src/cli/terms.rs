//! The flags that `postern share` and `postern links update` both take, and their values.

use std::io::{Read, stdin};

use anyhow::{Context, Result, bail};
use clap::Args;
use postern_engine::random_word;

use crate::settings::file;

#[derive(Args)]
pub struct PasswordChoice {
    /// Type a password of your own
    #[arg(long, group = "password", visible_alias = "password-prompt")]
    ask_password: bool,
    /// Read the password from standard input
    #[arg(long, group = "password")]
    pub password_stdin: bool,
    /// Set no password, where the organization's policy allows it
    #[arg(long, group = "password")]
    no_password: bool,
}

pub fn generate_password() -> String {
    [(); 4].map(|()| random_word::<4>()).join("-")
}

impl PasswordChoice {
    /// None if the user made no choice, and `Some(None)` for no password.
    pub fn read(&self) -> Result<Option<Option<String>>> {
        let password = if self.password_stdin {
            let mut bytes = Vec::new();
            stdin().take(1 << 16).read_to_end(&mut bytes)?;
            file::decode(&bytes).context("cannot read the password")?.trim_end_matches(['\r', '\n']).to_owned()
        } else if self.ask_password {
            let ask = |prompt| {
                rpassword::prompt_password(prompt).context("there is no terminal to ask on: use --password-stdin")
            };
            let typed = ask("Password for the link: ")?;
            if typed != ask("Once more: ")? {
                bail!("the two passwords differ");
            }
            typed
        } else {
            return Ok(self.no_password.then_some(None));
        };
        if password.chars().count() < 8 || password.contains(['\r', '\n']) {
            bail!("a password is one line of at least 8 characters");
        }
        Ok(Some(Some(password)))
    }
}

#[derive(Args)]
pub struct Mailing {
    /// Mail a personal link, without the password, to these addresses, as in "Ana <ana@example.org>; bo@example.org"
    #[arg(long, value_name = "ADDRESSES")]
    email: Vec<String>,
    /// Text to put in the mail
    #[arg(long, value_name = "TEXT", requires = "email")]
    pub message: Option<String>,
}

impl Mailing {
    /// None without the flag.
    pub fn recipients(&self) -> Result<Option<Vec<String>>> {
        let mut found = Vec::new();
        for list in &self.email {
            found.extend(addresses(list).with_context(|| format!("--email cannot be {list:?}"))?);
        }
        Ok((!found.is_empty()).then_some(found))
    }
}

/// From a list as mail programs copy it. A name may hold commas, quoted or not.
fn addresses(list: &str) -> Result<Vec<String>> {
    let (mut found, mut quoted, mut entry) = (Vec::new(), false, String::new());
    let check = |address: &str| {
        let address = address.trim().trim_start_matches("mailto:");
        postern_engine::fields::check_address(address)
            .map(|()| address.to_owned())
            .map_err(|_| anyhow::anyhow!("{address:?} is not a mail address"))
    };
    for letter in list.chars().chain([';']) {
        match letter {
            '"' => quoted = !quoted,
            _ if quoted => {}
            '>' => {
                let (name, address) = entry.rsplit_once('<').context("it has a > with no <")?;
                let bare =
                    name.split_whitespace().filter(|word| word.contains('@') && word.trim_matches('\'') != address);
                found.extend(bare.chain([address]).map(check).collect::<Result<Vec<_>>>()?);
                entry.clear();
            }
            // As in `Doe, Jane <jane@example.org>`.
            ',' if !entry.contains('@') && !entry.trim().is_empty() => entry.push(' '),
            ',' | ';' | '\n' => {
                found.extend(std::mem::take(&mut entry).split_whitespace().map(check).collect::<Result<Vec<_>>>()?)
            }
            _ => entry.push(letter),
        }
    }
    if quoted || found.is_empty() {
        bail!(if quoted { "a quote is not closed" } else { "it holds no address" });
    }
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::addresses;

    #[test]
    fn addresses_are_taken_as_people_paste_them() {
        for list in [
            "ana@example.org,bo@example.org",
            " ana@example.org;\u{a0}bo@example.org; ",
            "ana@example.org\r\nmailto:bo@example.org",
            "Ana Ruiz <ana@example.org>, Berg, Bo <bo@example.org>",
            "\"Ruiz; Ana <x@y.z>\" <ana@example.org>; 'bo@example.org' <bo@example.org>",
            "ana@example.org Bo <bo@example.org>",
        ] {
            assert_eq!(addresses(list).unwrap(), ["ana@example.org", "bo@example.org"], "{list}");
        }
        for list in
            ["", ";", "ana", "ana, bo@example.org", "Ana <ana@example.org", "\"Ana <ana@example.org>", "a@b@c.org"]
        {
            assert!(addresses(list).is_err(), "{list}");
        }
    }
}
