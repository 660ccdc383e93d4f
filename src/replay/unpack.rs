//! Reads a hostile tar archive: regular files only, never outside the target, and within limits.

use std::cell::Cell;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Component, Path, PathBuf};

use crate::compression::decompress;

/// What may stand between two files: headers, long names and padding. The tar reader keeps these in memory.
const HEADER_BYTES: u64 = 1 << 20;

const DEEPEST: usize = 40;

#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// After decompression.
    pub bytes: u64,
    /// Members, and the directories made for them.
    pub entries: usize,
    /// A larger file is left out, as a mirror's would be.
    pub file_bytes: u64,
}

impl Limits {
    /// Several times what the whole RPKI needs.
    pub const fn ample(file_bytes: u64) -> Limits {
        Limits { bytes: 8_000_000_000, entries: 4_000_000, file_bytes }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum UnpackError {
    #[error("the archive cannot be unpacked: {0}")]
    Io(#[from] io::Error),
    #[error("the archive unpacks to more than {0} bytes")]
    TooLarge(u64),
    #[error("the archive has more than {0} files and directories")]
    TooMany(usize),
}

/// Fails once it has read its allowance.
struct Rationed<'a, R>(R, &'a Cell<u64>);

impl<R: Read> Read for Rationed<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        let left = self.1.get().checked_sub(count as u64);
        self.1.set(left.ok_or_else(|| io::Error::other("a header, or the padding at the end, is too long"))?);
        Ok(count)
    }
}

/// Gives the number of members that were left out for being links, devices or badly named.
pub fn unpack(archive: impl Read, target: &Path, limits: Limits) -> Result<usize, UnpackError> {
    let (mut made, mut badly_named) = (0, 0);
    let odd = each_file(archive, limits, |name, content, _| {
        match write(&target.join(name), content, &mut made) {
            Err(error) if is_about_the_name(&error) => badly_named += 1,
            result => result?,
        }
        if made > limits.entries { Err(UnpackError::TooMany(limits.entries)) } else { Ok(()) }
    })?;
    Ok(odd + badly_named)
}

/// Visits the name, content and size of each regular file. Gives the number of members that are links or devices, or
/// whose names lead outside.
pub fn each_file(
    archive: impl Read,
    limits: Limits,
    mut visit: impl FnMut(&Path, &mut dyn Read, u64) -> Result<(), UnpackError>,
) -> Result<usize, UnpackError> {
    let allowance = Cell::new(HEADER_BYTES);
    let mut archive = tar::Archive::new(Rationed(decompress(archive)?, &allowance));
    let (mut entries, mut odd) = (0, 0);
    for member in archive.entries()? {
        let mut member = member?;
        let (size, kind) = (member.size(), member.header().entry_type());
        if member.raw_file_position().saturating_add(size) > limits.bytes {
            return Err(UnpackError::TooLarge(limits.bytes));
        }
        if kind.is_gnu_sparse() {
            return Err(io::Error::other("it has a sparse file").into());
        }
        allowance.set(size + HEADER_BYTES);
        match member.path().ok().and_then(|name| confined(&name)).filter(|_| kind.is_file()) {
            Some(_) if size > limits.file_bytes => {}
            Some(name) => visit(&name, &mut member, size)?,
            None => odd += usize::from(!kind.is_dir() && !kind.is_pax_global_extensions()),
        }
        io::copy(&mut member, &mut io::sink())?;
        allowance.set(HEADER_BYTES);
        entries += 1;
        if entries > limits.entries {
            return Err(UnpackError::TooMany(limits.entries));
        }
    }
    // The checksum is at the very end, and half an archive would look like a mass deletion.
    io::copy(&mut archive.into_inner(), &mut io::sink())?;
    Ok(odd)
}

fn confined(name: &Path) -> Option<PathBuf> {
    let parts: Vec<_> = name.components().filter(|part| *part != Component::CurDir).collect();
    let is_plain = parts.iter().all(|part| matches!(part, Component::Normal(_)));
    (is_plain && (1..=DEEPEST).contains(&parts.len())).then(|| parts.iter().collect())
}

fn write(path: &Path, content: &mut dyn Read, entries: &mut usize) -> io::Result<()> {
    *entries += 1;
    if let Some(directory) = path.parent().filter(|directory| !directory.is_dir()) {
        *entries += directory.ancestors().take_while(|above| !above.exists()).count();
        fs::create_dir_all(directory)?;
    }
    io::copy(content, &mut File::create(path)?).map(drop)
}

fn is_about_the_name(error: &io::Error) -> bool {
    use ErrorKind::{AlreadyExists, InvalidFilename, InvalidInput, IsADirectory, NotADirectory};
    matches!(error.kind(), AlreadyExists | InvalidFilename | InvalidInput | IsADirectory | NotADirectory)
}

#[cfg(test)]
mod tests {
    use flate2::write::GzEncoder;
    use tar::EntryType::{self, Fifo, GNULongName, Link, Regular, Symlink};

    use super::*;

    fn archive(members: &[(&str, EntryType, u64)]) -> Vec<u8> {
        let mut builder = tar::Builder::new(GzEncoder::new(Vec::new(), flate2::Compression::fast()));
        for &(name, kind, size) in members {
            let mut header = tar::Header::new_gnu();
            header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
            header.set_link_name("..").unwrap();
            header.set_entry_type(kind);
            header.set_size(size);
            header.set_cksum();
            builder.append(&header, io::repeat(b'a').take(size)).unwrap();
        }
        builder.into_inner().unwrap().finish().unwrap()
    }

    const LIMITS: Limits = Limits { bytes: 100_000, entries: 20, file_bytes: 1000 };

    #[test]
    fn nothing_is_written_outside_and_no_link_is_made() {
        let home = tempfile::tempdir().unwrap();
        let (target, absolute) = (home.path().join("in"), home.path().join("absolute"));
        let hostile = archive(&[
            ("../out", Regular, 1),
            (absolute.to_str().unwrap(), Regular, 1),
            ("up", Symlink, 0),
            ("hard", Link, 0),
            ("pipe", Fifo, 0),
            ("up/file", Regular, 1),
            ("up/file/below", Regular, 1),
            ("large", Regular, 1001),
        ]);
        assert_eq!(unpack(&hostile[..], &target, LIMITS).unwrap(), 6);
        let count = |path: &Path| fs::read_dir(path).unwrap().count();
        assert_eq!((count(home.path()), count(&target)), (1, 1));
        assert_eq!(fs::read(target.join("up/file")).unwrap(), b"a");
    }

    #[test]
    fn bombs_and_damaged_archives_are_refused() {
        let home = tempfile::tempdir().unwrap();
        let refusal = |bytes: &[u8]| unpack(bytes, home.path(), LIMITS).unwrap_err().to_string();
        assert!(refusal(&archive(&[("a", Regular, 100_001)])).contains("more than 100000 bytes"));
        assert!(refusal(&archive(&[("a", Regular, 0); 21])).contains("more than 20 files"));
        assert!(refusal(&archive(&[(&"d/".repeat(30), Regular, 0)])).contains("more than 20 files"));
        assert!(refusal(&archive(&[("name", GNULongName, 2 << 20), ("a", Regular, 0)])).contains("too long"));
        let whole = archive(&[("a", Regular, 500)]);
        assert!(refusal(&whole[..whole.len() - 4]).contains("cannot be unpacked"));
    }
}
