//! Compressed files, told by their first bytes and not by their names.

use std::io::{self, BufRead, BufReader, Read};

/// The content of a gzip, bzip2 or Zstandard file, or else the file itself. Several may be joined with `cat`.
pub fn decompress<'a>(input: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let mut input = BufReader::with_capacity(1 << 16, input);
    Ok(match input.fill_buf()? {
        [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(input)),
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => Box::new(bzip2::bufread::MultiBzDecoder::new(input)),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => Box::new(zstd::Decoder::with_buffer(input)?),
        [0xfd, b'7', b'z', b'X', b'Z', ..] | [b'P', b'K', 3, 4, ..] => {
            return Err(io::Error::other("it is compressed with xz or zip; unpack it, or use gzip, bzip2 or zstd"));
        }
        _ => Box::new(input),
    })
}
