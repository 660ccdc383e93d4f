//! Compressed files, told by their first bytes and not by their names.

use std::io::{self, BufRead, BufReader, Read};

/// The content of a gzip, bzip2 or Zstandard file, or else the file itself. Several may be joined with `cat`.
pub fn decompress<'a>(input: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let mut input = BufReader::with_capacity(1 << 16, input);
    Ok(match input.fill_buf()? {
        [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(without_gzip_comment(input)?)),
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => Box::new(bzip2::bufread::MultiBzDecoder::new(input)),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => Box::new(zstd::Decoder::with_buffer(input)?),
        [0xfd, b'7', b'z', b'X', b'Z', ..] | [b'P', b'K', 3, 4, ..] => {
            return Err(io::Error::other("it is compressed with xz or zip; unpack it, or use gzip, bzip2 or zstd"));
        }
        _ => Box::new(input),
    })
}

/// A signed RPKIviews archive has its signature in the gzip comment, which is longer than flate2 allows (RFC 1952, 2.3).
fn without_gzip_comment(mut input: impl BufRead) -> io::Result<impl BufRead> {
    const CHECKSUM: u8 = 0x02;
    const EXTRA: u8 = 0x04;
    const NAME: u8 = 0x08;
    const COMMENT: u8 = 0x10;
    const LONGEST_HEADER: u64 = 64 << 20;
    let (mut fixed, mut header) = ([0; 10], input.by_ref().take(LONGEST_HEADER));
    header.read_exact(&mut fixed)?;
    let flags = fixed[3];
    if flags & COMMENT != 0 {
        let mut pair = [0; 2];
        if flags & EXTRA != 0 {
            header.read_exact(&mut pair)?;
            io::copy(&mut header.by_ref().take(u16::from_le_bytes(pair).into()), &mut io::sink())?;
        }
        if flags & NAME != 0 {
            header.skip_until(0)?;
        }
        header.skip_until(0)?;
        if flags & CHECKSUM != 0 {
            header.read_exact(&mut pair)?;
        }
        fixed[3] = 0;
    }
    Ok(io::Cursor::new(fixed).chain(input))
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_gzip_comment_may_be_long() {
        let header = flate2::GzBuilder::new().extra([0, 1]).filename("a").comment([b'c'; 100_000]);
        let mut encoder = header.write(Vec::new(), flate2::Compression::fast());
        encoder.write_all(b"content").unwrap();
        let file = encoder.finish().unwrap();
        assert_eq!(io::read_to_string(decompress(&file[..]).unwrap()).unwrap(), "content");
        assert!(decompress(&file[..50_000]).and_then(io::read_to_string).is_err());
    }
}
