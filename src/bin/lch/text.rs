//! Text for people, made so that no file name can drive their terminal.

use std::ffi::OsStr;
use std::fmt::Write;

/// Whether a terminal acts on the character, or reorders the line around it.
fn is_hazard(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}')
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Replaces every hazard but line feeds.
fn replace_hazards(text: &str, escape: impl Fn(char) -> String) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if is_hazard(c) && c != '\n' {
            safe.push_str(&escape(c));
        } else {
            safe.push(c);
        }
    }
    safe
}

/// Lines of text with their hazards spelled out.
pub fn escape_lines(text: &str) -> String {
    replace_hazards(text, |c| c.escape_default().to_string())
}

/// The same JSON, with the hazards that the standard lets through escaped as well.
pub fn escape_json(json: &str) -> String {
    replace_hazards(json, |c| format!("\\u{:04x}", u32::from(c)))
}

/// A name on one line, with its hazards and any bytes that are not UTF-8 spelled out.
pub fn shown(name: impl AsRef<OsStr>) -> String {
    let mut text = String::new();
    for chunk in name.as_ref().as_encoded_bytes().utf8_chunks() {
        text += &escape_lines(chunk.valid()).replace('\n', "\\n");
        _ = write!(text, "{}", chunk.invalid().escape_ascii());
    }
    text
}

/// "1 shard", "2 shards".
pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Ascending numbers as "3, 7-12, 20".
pub fn ranges(numbers: &[usize]) -> String {
    let runs = numbers.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    });
    runs.collect::<Vec<_>>().join(", ")
}
