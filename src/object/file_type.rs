//! The types of file in a repository (RFC 6481, 2).

use bcder::{Mode, Tag};
use serde::{Deserialize, Serialize};

use super::der::{Parsed, Reader};
use super::oid::{self, Oid};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FileType {
    Certificate,
    Crl,
    Manifest,
    Roa,
    Ghostbusters,
    Aspa,
    Unknown,
}

impl FileType {
    /// By the extension of a file name, path or URI.
    pub fn of_name(name: &str) -> FileType {
        match name.as_bytes().last_chunk() {
            Some(b".cer") => FileType::Certificate,
            Some(b".crl") => FileType::Crl,
            Some(b".mft") => FileType::Manifest,
            Some(b".roa") => FileType::Roa,
            Some(b".gbr") => FileType::Ghostbusters,
            Some(b".asa") => FileType::Aspa,
            _ => FileType::Unknown,
        }
    }

    /// By structure, for a file with no telling name.
    pub fn sniff(bytes: &[u8]) -> FileType {
        let signed = [FileType::Manifest, FileType::Roa, FileType::Ghostbusters, FileType::Aspa];
        let sniffed = match content_type_of(bytes) {
            Ok(found) => signed.into_iter().find(|kind| kind.content_type() == Some(found)),
            Err(_) => sniff_x509(bytes).ok(),
        };
        sniffed.unwrap_or(FileType::Unknown)
    }

    /// It has left out Ghostbusters records since November 2025.
    pub fn is_cached_by_rpki_client(self) -> bool {
        !matches!(self, FileType::Ghostbusters | FileType::Unknown)
    }

    /// The eContentType, if this is a type of signed object.
    pub(super) fn content_type(self) -> Option<Oid<'static>> {
        match self {
            FileType::Manifest => Some(oid::MANIFEST),
            FileType::Roa => Some(oid::ROA),
            FileType::Ghostbusters => Some(oid::GHOSTBUSTERS),
            FileType::Aspa => Some(oid::ASPA),
            FileType::Certificate | FileType::Crl | FileType::Unknown => None,
        }
    }
}

/// The type of what a CMS file holds, signed or not.
pub fn content_type_of(bytes: &[u8]) -> Parsed<Oid<'_>> {
    let mut info = Reader::new(bytes, Mode::Ber).sequence("ContentInfo")?;
    let outer = info.oid("contentType")?;
    if outer != oid::SIGNED_DATA {
        return Ok(outer);
    }
    let mut data = info.nested(Tag::CTX_0, "content")?.sequence("SignedData")?;
    data.any("version").and(data.any("digestAlgorithms"))?;
    data.sequence("encapContentInfo")?.oid("eContentType")
}

/// After its issuer, a certificate has a sequence of two times, and a CRL a bare time.
fn sniff_x509(bytes: &[u8]) -> Parsed<FileType> {
    let mut fields = Reader::new(bytes, Mode::Ber).sequence("the outer sequence")?.sequence("the signed part")?;
    fields.skip_if(Tag::CTX_0, "version").and(fields.skip_if(Tag::INTEGER, "serialNumber"))?;
    fields.sequence("signature").and(fields.sequence("issuer"))?;
    Ok(match fields.any("validity")?.tag {
        Tag::SEQUENCE => FileType::Certificate,
        Tag::UTC_TIME | Tag::GENERALIZED_TIME => FileType::Crl,
        _ => FileType::Unknown,
    })
}
