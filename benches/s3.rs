//! `lch encode` to three S3 servers on loopback, against uploading the finished shards with the same
//! client: `cargo bench --features remote --bench s3`.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use object_store::aws::{AmazonS3, AmazonS3Builder};
use object_store::{ObjectStoreExt, WriteMultipart};
use rand::RngCore;
use tokio::runtime::Runtime;

const CONTENT_LEN: usize = 1 << 30;
const PART_LEN: usize = 5 << 20;
const PARTS_IN_FLIGHT: usize = 2;
const ROUNDS: usize = 5;
const KEY: &str = "bench-key";
const SECRET: &str = "bench-secret";

struct Server {
    process: Child,
    bucket: PathBuf,
    endpoint: String,
}

impl Server {
    fn start(root: PathBuf) -> Self {
        let bucket = root.join("vault");
        fs::create_dir_all(&bucket).unwrap();
        let mut process = Command::new(env!("CARGO"))
            .args("run --quiet --release --package s3-tests".split(' '))
            .arg(root)
            .args([KEY, SECRET])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(process.stdout.take().unwrap()).lines();
        let endpoint = format!("http://127.0.0.1:{}", lines.next().unwrap().unwrap());
        Self {
            process,
            bucket,
            endpoint,
        }
    }

    fn client(&self) -> AmazonS3 {
        AmazonS3Builder::new()
            .with_endpoint(&self.endpoint)
            .with_allow_http(true)
            .with_bucket_name("vault")
            .with_access_key_id(KEY)
            .with_secret_access_key(SECRET)
            .build()
            .unwrap()
    }
}

impl Drop for Server {
    /// Waiting closes its standard input, which ends it.
    fn drop(&mut self) {
        _ = self.process.wait();
    }
}

fn encode(file: &Path, locations: &[String]) {
    let mut lch = Command::new(env!("CARGO_BIN_EXE_lch"));
    lch.args(["encode", "--quiet"]).arg(file).env_clear();
    lch.env("AWS_ACCESS_KEY_ID", KEY);
    lch.env("AWS_SECRET_ACCESS_KEY", SECRET);
    lch.args(locations.iter().flat_map(|location| ["-o", location]));
    assert!(lch.status().unwrap().success());
}

/// Uploads all the shards at once, each to the server that `lch` would give it to.
fn upload(runtime: &Runtime, shards: &Path, servers: &[Server]) {
    let clients: Vec<_> = servers.iter().map(Server::client).collect();
    let start = |(index, client): (usize, &AmazonS3)| {
        let name = format!("file.{index:03}.lch");
        let (mut file, client) = (File::open(shards.join(&name)).unwrap(), client.clone());
        runtime.spawn(async move {
            let upload = client.put_multipart(&format!("db/{name}").into()).await;
            let mut upload = WriteMultipart::new_with_chunk_size(upload.unwrap(), PART_LEN);
            loop {
                upload.wait_for_capacity(PARTS_IN_FLIGHT).await.unwrap();
                let mut part = Vec::with_capacity(PART_LEN);
                let mut rest = (&mut file).take(PART_LEN as u64);
                if rest.read_to_end(&mut part).unwrap() == 0 {
                    return upload.finish().await.unwrap();
                }
                upload.put(part.into());
            }
        })
    };
    let uploads: Vec<_> = (0..14).zip(clients.iter().cycle()).map(start).collect();
    for upload in uploads {
        runtime.block_on(upload).unwrap();
    }
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let (file, shards) = (folder.path().join("file"), folder.path().join("shards"));
    let mut content = vec![0; CONTENT_LEN];
    rand::rng().fill_bytes(&mut content);
    fs::write(&file, content).unwrap();
    encode(&file, &[shards.to_str().unwrap().to_owned()]);

    let servers = ["0", "1", "2"].map(|name| Server::start(folder.path().join(name)));
    let locations =
        (servers.each_ref()).map(|it| format!("s3://vault/db?endpoint={}", it.endpoint));
    let runtime = Runtime::new().unwrap();
    let time = |job: &dyn Fn()| {
        let started = Instant::now();
        job();
        let seconds = started.elapsed().as_secs_f64();
        for server in &servers {
            fs::remove_dir_all(server.bucket.join("db")).unwrap();
        }
        seconds
    };
    let (mut encodes, mut uploads) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        encodes.push(time(&|| encode(&file, &locations)));
        uploads.push(time(&|| upload(&runtime, &shards, &servers)));
    }
    println!("encode {encodes:.2?} s\nupload {uploads:.2?} s");
    let [encoding, uploading] = [encodes, uploads].map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[ROUNDS / 2]
    });
    println!("ratio of the medians: {:.2}", encoding / uploading);
}
