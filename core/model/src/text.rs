//! The one place where users' bytes become text, and text becomes bytes again in the same form.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Encoding {
    #[default]
    Utf8,
    Utf16Le,
    Utf16Be,
    Windows1252,
}

/// The content of a text file with `\n` line ends, and how the file was saved.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Text {
    pub content: Arc<str>,
    encoding: Encoding,
    byte_order_mark: bool,
    line_end: &'static str,
}

impl Text {
    /// New text, which is saved as plain UTF-8.
    pub fn new(content: &str) -> Self {
        Self { content: unify_line_ends(content), encoding: Encoding::Utf8, byte_order_mark: false, line_end: "\n" }
    }

    /// Other content that is saved in the same form.
    #[must_use]
    pub fn with_content(&self, content: &str) -> Self {
        Self { content: unify_line_ends(content), ..*self }
    }

    /// Reads UTF-8 and UTF-16, with or without a byte-order mark, and takes anything else for Windows-1252.
    pub fn decode(bytes: &[u8]) -> Result<Self, String> {
        let (marked, body) = match bytes {
            [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => return Err("it is in UTF-32; save it as UTF-8".into()),
            [0xEF, 0xBB, 0xBF, body @ ..] => (Some(Encoding::Utf8), body),
            [0xFF, 0xFE, body @ ..] => (Some(Encoding::Utf16Le), body),
            [0xFE, 0xFF, body @ ..] => (Some(Encoding::Utf16Be), body),
            _ => (None, bytes),
        };
        let encoding = marked.unwrap_or_else(|| detect(body));
        let codec = match encoding {
            Encoding::Utf8 => encoding_rs::UTF_8,
            Encoding::Utf16Le => encoding_rs::UTF_16LE,
            Encoding::Utf16Be => encoding_rs::UTF_16BE,
            Encoding::Windows1252 => encoding_rs::WINDOWS_1252,
        };
        let text = codec
            .decode_without_bom_handling_and_without_replacement(body)
            .ok_or_else(|| format!("it starts as {} but does not go on so; save it again as UTF-8", codec.name()))?;
        if text.contains('\0') {
            return Err("it is not a text file".into());
        }
        let line_end = match text.find(['\r', '\n']).map(|at| &text.as_bytes()[at..]) {
            Some([b'\r', b'\n', ..]) => "\r\n",
            Some([b'\r', ..]) => "\r",
            _ => "\n",
        };
        // DOS editors end a file with Ctrl-Z.
        let content = unify_line_ends(text.trim_end_matches('\u{1a}'));
        Ok(Self { content, encoding, byte_order_mark: marked.is_some(), line_end })
    }

    /// The bytes to save. Text that Windows-1252 cannot hold moves to UTF-8, so that no character is lost.
    pub fn encode(&self) -> Vec<u8> {
        let mark = if self.byte_order_mark { "\u{feff}" } else { "" };
        let text = format!("{mark}{}", self.content.replace('\n', self.line_end));
        match self.encoding {
            Encoding::Utf8 => text.into_bytes(),
            Encoding::Utf16Le => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Encoding::Utf16Be => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            Encoding::Windows1252 => match encoding_rs::WINDOWS_1252.encode(&text) {
                (bytes, _, false) if detect(&bytes) == Encoding::Windows1252 => bytes.into_owned(),
                _ => text.into_bytes(),
            },
        }
    }
}

/// Source text is mostly ASCII, so in UTF-16 most bytes on one side of each pair are zero.
fn detect(bytes: &[u8]) -> Encoding {
    let mostly_zero = |side: usize| bytes.iter().skip(side).step_by(2).filter(|&&b| b == 0).count() * 4 > bytes.len();
    if mostly_zero(1) {
        Encoding::Utf16Le
    } else if mostly_zero(0) {
        Encoding::Utf16Be
    } else if std::str::from_utf8(bytes).is_ok() {
        Encoding::Utf8
    } else {
        Encoding::Windows1252
    }
}

fn unify_line_ends(text: &str) -> Arc<str> {
    if text.contains('\r') {
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").into()
    } else {
        text.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_gives_the_same_text_and_its_own_bytes_back() {
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
        for bytes in [
            "T \"°C\"\nend\n".as_bytes().to_vec(),
            "\u{feff}T \"°C\"\r\nend\r\n".as_bytes().to_vec(),
            b"T \"\xB0C\"\rend\r".to_vec(),
            utf16("\u{feff}T \"°C\"\r\nend\r\n", u16::to_le_bytes),
            utf16("\u{feff}T \"°C\"\nend\n", u16::to_be_bytes),
            utf16("T \"°C\"\nend\n", u16::to_le_bytes),
            utf16("T \"°C\"\nend\n", u16::to_be_bytes),
        ] {
            let text = Text::decode(&bytes).unwrap();
            assert_eq!(&*text.content, "T \"°C\"\nend\n");
            assert_eq!(text.encode(), bytes);
        }
    }

    #[test]
    fn an_edit_that_outgrows_the_code_page_loses_nothing() {
        let legacy = Text::decode(b"\xB0").unwrap();
        for content in ["∀ °", "Ã©"] {
            assert_eq!(&*Text::decode(&legacy.with_content(content).encode()).unwrap().content, content);
        }
    }

    #[test]
    fn binary_data_is_refused() {
        assert!(Text::decode(b"PK\x03\x04\x14\0\x08\x08 and so on").is_err());
    }
}
