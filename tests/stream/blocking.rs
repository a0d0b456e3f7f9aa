//! Readers and writers that block. A failure here is a test that never ends.

use std::io::{self, Cursor, Read, Write};
use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread;

use reed_solomon_lch::stream::{self, Format, ShardReader};
use reed_solomon_lch::{Code, Encoder};

use crate::{PAYLOAD, encode, random_bytes, small_blocks};

/// The ends of a pipe with no room at all: each write waits for a read.
fn pipe() -> (PipeWriter, PipeReader) {
    let (sender, receiver) = mpsc::sync_channel(0);
    (PipeWriter(sender), PipeReader(receiver, Cursor::default()))
}

struct PipeWriter(SyncSender<Vec<u8>>);
struct PipeReader(Receiver<Vec<u8>>, Cursor<Vec<u8>>);

impl Write for PipeWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        assert_eq!(rayon::current_thread_index(), None, "a write on the pool");
        self.0.send(bytes.to_vec()).map_err(io::Error::other)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Read for PipeReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        assert_eq!(rayon::current_thread_index(), None, "a read on the pool");
        if self.1.position() == self.1.get_ref().len() as u64 {
            self.1 = Cursor::new(self.0.recv().unwrap_or_default());
        }
        self.1.read(buffer)
    }
}

fn pipes(count: usize) -> (Vec<PipeWriter>, Vec<PipeReader>) {
    (0..count).map(|_| pipe()).unzip()
}

fn open(pipes: impl IntoIterator<Item = PipeReader>) -> Vec<ShardReader<PipeReader>> {
    let open = |pipe| ShardReader::new(pipe).unwrap();
    pipes.into_iter().map(open).collect()
}

#[test]
fn encode_feeds_decode_through_pipes_opened_in_any_order() {
    let content = random_bytes(2_000_001);
    for format in [Format::new(Code::new(10, 4).unwrap()), small_blocks(4, 1)] {
        let (mut writers, readers) = pipes(format.code().total_shards());
        let (input, mut decoded) = (&content[..format.block_len() * 30 + 1], Vec::new());
        thread::scope(|scope| {
            scope.spawn(move || stream::encode(format, input, &mut writers).unwrap());
            stream::decode(open(readers.into_iter().rev()), &mut decoded).unwrap();
        });
        assert!(decoded == input);
    }
}

#[test]
fn more_pipes_than_threads_run_from_encode_through_repair_to_decode() {
    let content = random_bytes(250 * PAYLOAD);
    let ((mut first_in, first_out), (second_in, second_out)) = (pipes(120), pipes(120));
    let (input, mut decoded) = (&content[..], Vec::new());
    thread::scope(|scope| {
        scope.spawn(move || stream::encode(small_blocks(100, 20), input, &mut first_in).unwrap());
        scope.spawn(move || {
            let mut outputs: Vec<_> = second_in.into_iter().enumerate().rev().collect();
            stream::repair(open(first_out).into_iter().rev(), &mut outputs).unwrap()
        });
        stream::decode(open(second_out).into_iter().rev(), &mut decoded).unwrap();
    });
    assert!(decoded == content);
}

#[test]
fn stalled_readers_hold_up_no_other_encoder() {
    let format = Format::new(Code::new(10, 4).unwrap());
    let shards = encode(format, &random_bytes(1 << 20));
    let (mut writers, readers) = pipes(14);
    thread::scope(|scope| {
        scope.spawn(move || stream::verify(open(readers)).unwrap());
        // A byte into its second block, every shard has a reader waiting for more.
        let (first, second) = (..format.block_len(), format.block_len()..);
        for (writer, shard) in writers.iter_mut().zip(&shards) {
            writer.write_all(&shard[first]).unwrap();
        }
        for (writer, shard) in writers.iter_mut().zip(&shards) {
            writer.write_all(&shard[second.clone()][..1]).unwrap();
        }
        let split = Encoder::new(format.code()).split(vec![7; 4 << 20]);
        assert_eq!(split.unwrap().len(), 14);
        drop(writers);
    });
}

#[test]
fn a_stripe_is_written_while_the_input_stalls() {
    let ((mut input, stalling), (mut writers, readers)) = (pipe(), pipes(3));
    thread::scope(|scope| {
        scope.spawn(move || stream::encode(small_blocks(2, 1), stalling, &mut writers).unwrap());
        input.write_all(&random_bytes(2 * PAYLOAD + 1)).unwrap();
        let shards = open(readers);
        drop(input);
        assert_eq!(stream::verify(shards).unwrap().margin(), Some(1));
    });
}

#[test]
fn a_panic_in_a_writer_reaches_the_caller() {
    struct Panicking;
    impl Write for Panicking {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            panic::resume_unwind(Box::new("the writer's own"))
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let (format, mut shards) = (
        Format::new(Code::new(10, 4).unwrap()),
        [(); 14].map(|()| Panicking),
    );
    let encode = AssertUnwindSafe(|| stream::encode(format, io::repeat(7), &mut shards));
    let why = panic::catch_unwind(encode).unwrap_err();
    assert_eq!(why.downcast_ref(), Some(&"the writer's own"));
}

/// Runs itself again in a process where every thread asks for more stack than there can be.
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
#[test]
fn where_no_thread_can_be_started_the_caller_does_everything() {
    const NAME: &str = "blocking::where_no_thread_can_be_started_the_caller_does_everything";
    if thread::Builder::new().spawn(|| ()).is_ok() {
        assert!(
            std::env::var_os("LCH_TEST_CHILD").is_none(),
            "a thread started"
        );
        let child = std::process::Command::new(std::env::current_exe().unwrap())
            .args(["--exact", NAME, "--test-threads=1"])
            .env("RUST_MIN_STACK", (1_u64 << 60).to_string())
            .env("LCH_TEST_CHILD", "1")
            .output()
            .unwrap();
        let report = String::from_utf8_lossy(&child.stdout);
        return assert!(report.contains("1 passed"), "{report}");
    }
    let content = random_bytes(4 << 20);
    let shards = encode(Format::new(Code::new(30, 10).unwrap()), &content);
    assert!(crate::decode(&shards[10..]).unwrap().0 == content);

    let mut outputs = [(0, Vec::new()), (39, Vec::new())];
    stream::repair(crate::open_all(&shards[1..39]), &mut outputs).unwrap();
    assert!(outputs.iter().all(|(index, it)| *it == shards[*index]));

    let open = |shard: Vec<u8>| ShardReader::new(Cursor::new(shard)).unwrap();
    let (readers, mut fetched) = (shards.into_iter().skip(5).map(open), Vec::new());
    stream::fetch(readers, &mut fetched, std::time::Duration::ZERO).unwrap();
    assert!(fetched == content);
}
