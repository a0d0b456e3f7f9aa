//! What is refused, and what has been written by then.

use std::io::{self, Read};

use reed_solomon_lch::stream::{self, Error, Format};
use reed_solomon_lch::{self as codec, Code};

use crate::specification::seal;
use crate::{BLOCK, PAYLOAD, decode, encode, open, open_all, random_bytes, small_blocks};

/// The error for a one-block 3+2 shard with these header bytes and a checksum to match.
fn refusal(offset: usize, bytes: &[u8]) -> Error {
    let mut shard = encode(small_blocks(3, 2), b"content").remove(0);
    shard[offset..][..bytes.len()].copy_from_slice(bytes);
    seal(&mut shard);
    open(&shard).unwrap_err()
}

#[test]
fn a_header_past_the_limits_is_refused() {
    for log_block_len in [0, 8, 21, 40, 255] {
        let error = refusal(38, &[log_block_len]);
        assert!(matches!(error, Error::InvalidBlockLen { .. }), "{error}");
    }
    assert!(matches!(
        refusal(32, &[0xff, 0x0f, 2, 0, 0, 0, 20]),
        Error::StripeTooLarge {
            total_shards: 4098,
            block_len: 0x10_0000
        }
    ));
    assert!(matches!(
        refusal(32, &[0xff; 4]),
        Error::Codec(codec::Error::TooManyShards { .. })
    ));
    assert!(matches!(
        refusal(36, &[5]),
        Error::Codec(codec::Error::IndexOutOfRange { index: 5, .. })
    ));
    assert!(matches!(
        refusal(40, &[0xff; 8]),
        Error::ContentTooLong { len: u64::MAX }
    ));
}

#[test]
fn another_version_unknown_flags_and_a_short_inner_stripe_are_refused() {
    assert!(matches!(
        refusal(7, &[2]),
        Error::UnsupportedVersion { version: 2 }
    ));
    for flags in [0b1011, 0b1_1000, 0b10_1011, 0b100_1100, 0b1000_1000, 0] {
        assert!(
            matches!(refusal(39, &[flags]), Error::NotAShard),
            "{flags:b}"
        );
    }
    assert!(matches!(open(b""), Err(Error::NotAShard)));
    assert!(matches!(open(&random_bytes(10_000)), Err(Error::NotAShard)));
}

#[test]
fn block_lengths_are_allowed_exactly_within_the_limits() {
    let allowed = |shards, len| Format::with_block_len(Code::new(shards, 0).unwrap(), len).is_ok();
    assert!(allowed(65536, 512) && allowed(32, 1 << 20));
    assert!(!allowed(1, 0) && !allowed(1, 256) && !allowed(1, 1000) && !allowed(1, 2 << 20));
    assert!(!allowed(33, 1 << 20));
}

#[test]
fn wrong_parity_with_a_good_checksum_is_found_by_verify_and_mended_by_repair() {
    let mut shards = encode(small_blocks(2, 2), &random_bytes(10 * PAYLOAD));
    let original = shards[3].clone();
    shards[3][2 * BLOCK + 100] ^= 1;
    seal(&mut shards[3][2 * BLOCK..3 * BLOCK]);

    let report = stream::verify(open_all(&shards)).unwrap();
    let states = report.shards.iter();
    let states = states.map(|shard| (shard.intact, shard.good_blocks));
    assert!(states.eq([(true, 5), (true, 5), (true, 5), (false, 4)]));
    assert_eq!(report.margin(), Some(1));

    let mut outputs = [(3, Vec::new())];
    stream::repair(open_all(&shards), &mut outputs).unwrap();
    assert!(outputs[0].1 == original);
}

#[test]
fn shards_all_cut_at_a_block_boundary_are_not_taken_for_shorter_content() {
    let mut shards = encode(small_blocks(2, 1), &random_bytes(10 * PAYLOAD));
    shards
        .iter_mut()
        .for_each(|shard| shard.truncate(4 * BLOCK));
    assert!(matches!(
        decode(&shards),
        Err(Error::TooFewBlocks {
            stripe: 4,
            needed: 2,
            good: 0
        })
    ));
    let report = stream::verify(open_all(&shards)).unwrap();
    assert_eq!((report.content, report.margin()), (None, None));
}

#[test]
fn lists_that_make_no_set_are_refused() {
    let format = small_blocks(2, 1);
    let mut shards = encode(format, b"same content");
    shards[2] = encode(format, b"same content").remove(2);
    assert!(matches!(
        decode(&shards),
        Err(Error::MixedSets { position: 2 })
    ));
    assert!(matches!(decode(&[]), Err(Error::NoShards)));

    let mut outputs = [(2, Vec::new()), (3, Vec::new())];
    let error = stream::repair(open_all(&shards[..2]), &mut outputs).unwrap_err();
    assert!(matches!(
        error,
        Error::Codec(codec::Error::IndexOutOfRange { index: 3, .. })
    ));
    assert!(outputs[0].1.is_empty());

    let error = stream::encode(format, &b""[..], &mut [io::sink(); 2]).unwrap_err();
    assert_eq!(
        error.to_string(),
        "expected a list of 3 shards, but it has 2"
    );
}

#[test]
fn failures_to_read_and_write_say_where() {
    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("broken"))
        }
    }
    let (format, content) = (small_blocks(2, 1), random_bytes(10 * PAYLOAD));
    let result = stream::encode(format, content.chain(Broken), &mut [io::sink(); 3]);
    assert!(matches!(result, Err(Error::Read(_))));
    assert!(matches!(
        stream::ShardReader::new(Broken),
        Err(Error::Read(_))
    ));

    let (mut a, mut full, mut c) = ([0; 5 * BLOCK], [0; BLOCK], [0; 5 * BLOCK]);
    let result = stream::encode(format, &content[..], &mut [&mut a[..], &mut full, &mut c]);
    assert!(matches!(result, Err(Error::WriteShard { index: 1, .. })));

    let result = stream::decode(open_all(&encode(format, &content)), &mut full[..]);
    assert!(matches!(result, Err(Error::Write(_))));
}

#[test]
fn the_limit_on_content_is_exactly_2_to_the_60() {
    let claim = |len: u64| refusal(40, &len.to_le_bytes());
    assert!(matches!(claim(1 << 60), Error::NotAShard));
    assert!(matches!(claim((1 << 60) + 1), Error::ContentTooLong { .. }));
}

#[test]
fn a_refusal_names_the_fault_of_the_first_header() {
    let mut shard = encode(small_blocks(1, 1), &random_bytes(2 * PAYLOAD)).remove(0);
    shard[7] = 2;
    shard[BLOCK + 100] ^= 1;
    let error = open(&shard).unwrap_err();
    assert!(matches!(error, Error::UnsupportedVersion { version: 2 }));
}

/// Takes a few bytes at a time, and fails once, after the first few.
struct Hiccup(Vec<u8>, Option<io::ErrorKind>);

impl io::Write for Hiccup {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.1.take_if(|_| !self.0.is_empty()) {
            Some(kind) => Err(kind.into()),
            None => self.0.write(&bytes[..bytes.len().min(7)]),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_write_is_retried_only_when_it_was_interrupted() {
    let content = random_bytes(1000);
    let encode_with = |kind| {
        let mut shards = [Hiccup(Vec::new(), Some(kind))];
        stream::encode(small_blocks(1, 0), &content[..], &mut shards).map(|_| shards.map(|s| s.0))
    };
    let shards = encode_with(io::ErrorKind::Interrupted).unwrap();
    assert!(decode(&shards).unwrap().0 == content);
    let failed = encode_with(io::ErrorKind::StorageFull);
    assert!(matches!(failed, Err(Error::WriteShard { index: 0, .. })));
}

#[test]
fn errors_convert_into_io_errors_of_a_fitting_kind() {
    let mut full = [Hiccup(Vec::new(), Some(io::ErrorKind::StorageFull))];
    let shards = encode(small_blocks(2, 1), b"hello");
    let errors = [
        stream::encode(small_blocks(1, 0), &b"hello"[..], &mut full).unwrap_err(),
        stream::encode(small_blocks(2, 1), &b"hello"[..], &mut full).unwrap_err(),
        decode(&shards[..1]).unwrap_err(),
    ];
    use io::ErrorKind::{InvalidData, InvalidInput, StorageFull};
    for (error, kind) in errors
        .into_iter()
        .zip([StorageFull, InvalidInput, InvalidData])
    {
        let (message, error) = (error.to_string(), io::Error::from(error));
        assert_eq!((error.kind(), error.to_string()), (kind, message));
        assert!(error.downcast::<Error>().is_ok());
    }
}
