//! Scopes: `resource:action`, where a held scope may have `*` for either part.

fn is_word(part: &str) -> bool {
    !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'_')
}

/// Whether an operation may require `scope`: no wildcards.
pub fn is_exact(scope: &str) -> bool {
    scope.split_once(':').is_some_and(|(resource, action)| is_word(resource) && is_word(action))
}

/// Whether a principal could hold `scope`.
pub fn is_well_formed(scope: &str) -> bool {
    let fits = |part| part == "*" || is_word(part);
    scope == "*" || scope.split_once(':').is_some_and(|(resource, action)| fits(resource) && fits(action))
}

/// Whether holding `held` gives all that `wanted` gives.
pub fn covers(held: &str, wanted: &str) -> bool {
    match (held.split_once(':'), wanted.split_once(':')) {
        (Some((resource, action)), Some((wanted_resource, wanted_action))) => {
            (resource == "*" || resource == wanted_resource) && (action == "*" || action == wanted_action)
        }
        _ => held == "*",
    }
}

#[cfg(test)]
mod tests {
    use super::covers;

    #[test]
    fn a_wildcard_covers_only_its_own_part() {
        for held in ["shares:write", "shares:*", "*:write", "*"] {
            assert!(covers(held, "shares:write"), "{held}");
        }
        for held in ["shares:read", "items:*", "*:read", "shares", ""] {
            assert!(!covers(held, "shares:write"), "{held}");
        }
        assert!(!covers("shares:write", "shares:*"));
        assert!(!covers("shares:*", "*:write"));
        assert!(!covers("*:*", "*"));
    }
}
