//! Telling the formats apart.

pub(crate) const JP2_SIGNATURE: &[u8] = b"\0\0\0\x0cjP  \r\n\x87\n";
/// The markers SOC and SIZ.
pub(crate) const CODESTREAM_SIGNATURE: &[u8] = b"\xff\x4f\xff\x51";

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Format {
    /// A JP2 file or a raw codestream.
    Jpeg2000,
    Jpeg,
    Png,
}

impl Format {
    /// The format of a file, from its first 16 bytes.
    pub fn of(head: &[u8]) -> Option<Format> {
        let signatures = [
            (JP2_SIGNATURE, Self::Jpeg2000),
            (CODESTREAM_SIGNATURE, Self::Jpeg2000),
            (b"\xff\xd8\xff", Self::Jpeg),
            (b"\x89PNG\r\n\x1a\n", Self::Png),
        ];
        signatures.into_iter().find(|(signature, _)| head.starts_with(signature)).map(|(_, format)| format)
    }
}
