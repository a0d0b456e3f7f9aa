//! What is wrong with a location is named, and no secret is. Every run is checked for those.

use std::collections::BTreeSet;
use std::fs;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use crate::proxy::{Action, Request};
use crate::rig::{KEYS, MIB, Ran, Rig};

/// For SSE-C.
const KEY: &str = "c2VjcmV0IHNlY3JldCBzZWNyZXQgc2VjcmV0IGtleSE=";
const COMMANDS: [&str; 4] = ["encode file -f -o", "decode -o out", "verify", "repair"];

#[test]
fn wrong_credentials_a_missing_bucket_and_a_dead_server_are_each_named() {
    let rig = Rig::with_set(1000);
    rig.network.rule(|it| {
        if it.server == 1 {
            Action::Drop
        } else {
            Action::Pass
        }
    });
    let dead = format!("s3://vault/db?endpoint={}&timeout=1", rig.endpoint(1));
    let cases = [
        ("s3://vault/db?env=WRONG", "access is denied"),
        ("s3://nowhere/db", "the bucket does not exist"),
        (&dead, "the server cannot be reached"),
    ];
    for (location, cause) in cases {
        for command in COMMANDS.into_iter().chain(["info"]) {
            let mut run = rig.command(&format!("{command} {location}"));
            run.env("WRONG_AWS_ACCESS_KEY_ID", KEYS[0].0);
            run.env("WRONG_AWS_SECRET_ACCESS_KEY", "wrong-s3cr3t");
            Ran::expect(run.output().unwrap(), 4)
                .says(location)
                .says(cause);
        }
    }
}

#[test]
fn a_location_without_credentials_asks_nobody_for_any_and_borrows_none() {
    let rig = Rig::with_file(1000);
    for command in COMMANDS {
        let ran = rig.run(&format!("{command} $0&env=NONE"), 4);
        ran.says("no credentials; set NONE_AWS_ACCESS_KEY_ID and NONE_AWS_SECRET_ACCESS_KEY");
    }
    // The metadata address is the proxy's too.
    assert!(rig.network.log().is_empty());
}

#[test]
fn an_answer_that_quotes_the_request_is_not_printed() {
    let rig = Rig::with_file(1000);
    rig.network.rule(|_| Action::Refuse(403));
    let mut verify = rig.command("verify $0 --json");
    verify.env("AWS_SESSION_TOKEN", "token-s3cr3t");
    Ran::expect(verify.output().unwrap(), 4)
        .says("403 Staged")
        .never_says(KEYS[0].0);
}

#[test]
fn a_malformed_location_is_refused_without_being_quoted() {
    let rig = Rig::with_file(1000);
    for location in [
        "s3://key:s3cr3t@vault/db",
        "s3://key:s3/cr3t@vault/db",
        "s3://vault/db?secret_access_key=s3cr3t",
        "s3://vault/db?endpoint=http://key:s3cr3t@127.0.0.1",
        "s3://vault/db?endpoint=127.0.0.1",
        "s3://vault/db?timeout=0",
        "s3://vault//db",
        "s3://vault/../db",
        "s3://",
    ] {
        let ran = rig.run(&format!("encode file -o {location}"), 2);
        ran.says("an s3:// location is refused").never_says("cr3t");
    }
    assert!(rig.network.log().is_empty() && !rig.path("s3:").exists());
}

#[test]
fn a_variable_that_no_request_could_hold_is_refused() {
    let rig = Rig::with_file(1000);
    for (name, cause) in [
        ("AWS_ACCESS_KEY_ID", "holds a control character"),
        ("AWS_SESSION_TOKEN", "holds a control character"),
        ("AWS_REGION", "its region must be"),
        ("AWS_READ_TIMEOUT", "AWS_READ_TIMEOUT is malformed"),
        ("AWS_HTTP1_ONLY", "AWS_HTTP1_ONLY is malformed"),
        ("AWS_ENDPOINT_URL_S3", "its endpoint must be"),
        ("AWS_PROXY_URL", "AWS_PROXY_URL is malformed"),
        ("AWS_SSE_CUSTOMER_KEY_BASE64", "BASE64 is malformed"),
    ] {
        let mut verify = rig.command("verify s3://vault/db");
        verify.env("AWS_SERVER_SIDE_ENCRYPTION", "sse-c");
        verify.env("AWS_SSE_CUSTOMER_KEY_BASE64", KEY);
        Ran::expect(verify.env(name, "[s3cr3t\n").output().unwrap(), 4).says(cause);
    }
}

#[test]
fn the_key_for_sse_c_never_goes_to_a_location_with_credentials_of_its_own() {
    const OWN_KEY: &str = "b3RoZXIgc2VjcmV0IG90aGVyIHNlY3JldCBvdGhlciE=";
    let rig = Rig::with_file(1000);
    for (name, value, code) in [
        ("OWN_AWS_REGION", "", 4),
        ("OWN_AWS_SERVER_SIDE_ENCRYPTION", "sse-c", 4),
        ("OWN_AWS_SERVER_SIDE_ENCRYPTION", "", 0),
        ("OWN_AWS_SSE_CUSTOMER_KEY_BASE64", OWN_KEY, 0),
    ] {
        let mut encode = rig.command("encode file -k 1 -m 1 -f -o $0 -o $2");
        encode.env("AWS_SERVER_SIDE_ENCRYPTION", "sse-c");
        encode
            .env("AWS_SSE_CUSTOMER_KEY_BASE64", KEY)
            .env(name, value);
        encode.env("AWS_SESSION_TOKEN", "token-s3cr3t");
        let ran = Ran::expect(encode.output().unwrap(), code);
        assert_eq!(
            ran.text.contains("set OWN_AWS_SSE_CUSTOMER_KEY_BASE64"),
            code == 4
        );
    }
    let log = rig.network.log();
    let servers = |secret| {
        let carriers = log.iter().filter(|it| it.head.contains(secret));
        BTreeSet::from_iter(carriers.map(|it| it.server))
    };
    let expected = [[0].into(), [0].into(), [2].into()];
    assert_eq!([KEY, "token-s3cr3t", OWN_KEY].map(servers), expected);
}

#[test]
fn completing_an_upload_with_checksums_takes_the_key_for_sse_c() {
    let rig = Rig::with_file(6 * MIB);
    let mut encode = rig.command("encode file -k 1 -m 0 -o $0");
    encode.env("AWS_SERVER_SIDE_ENCRYPTION", "sse-c");
    encode.env("AWS_SSE_CUSTOMER_KEY_BASE64", KEY);
    encode.env("AWS_CHECKSUM_ALGORITHM", "sha256");
    Ran::expect(encode.output().unwrap(), 0);

    let log = rig.network.log();
    let key_headers = |is_chosen: fn(&Request) -> bool| {
        let lines = log.iter().find(|it| is_chosen(it)).unwrap().head.lines();
        BTreeSet::from_iter(lines.filter(|it| it.starts_with("x-amz-server-side-encryption")))
    };
    let of_creation = key_headers(|it| it.target.contains("?uploads"));
    assert_eq!(of_creation.len(), 3);
    assert_eq!(key_headers(Request::is_completion), of_creation);
}

#[test]
fn a_redirect_takes_no_token_to_another_server() {
    let rig = Rig::with_file(0);
    let port = rig.proxy_port(1);
    rig.network
        .only(Action::Redirect(port), |it| it.server == 0);
    for (name, value) in [
        ("AWS_USER_AGENT", ""),
        ("AWS_USER_AGENT", "nightly"),
        ("AWS_CONNECT_TIMEOUT", "10 min"),
    ] {
        let mut verify = rig.command("verify $0");
        verify.env("AWS_SESSION_TOKEN", "token-s3cr3t");
        Ran::expect(verify.env(name, value).output().unwrap(), 4).says("another region");
    }
    assert!(rig.network.log().iter().all(|it| it.server == 0));
}

#[test]
fn a_download_follows_a_redirect_to_another_server_with_nothing_but_its_range() {
    let rig = Rig::with_file(200_000);
    rig.run("encode file -k 1 -m 0 -o $0", 0);
    let (object, port) = (&*fs::read(rig.shard(0)).unwrap().leak(), rig.proxy_port(1));
    rig.network.rule(move |it| match it.server {
        1 => Action::Serve(object),
        _ if it.is_download() => Action::Redirect(port),
        _ => Action::Pass,
    });
    let mut decode = rig.command("decode $0 -o -");
    decode.env("AWS_SESSION_TOKEN", "token-s3cr3t");
    decode.env("AWS_SERVER_SIDE_ENCRYPTION", "sse-c");
    decode.env("AWS_SSE_CUSTOMER_KEY_BASE64", KEY);
    assert!(Ran::expect(decode.output().unwrap(), 0).stdout == rig.content);

    let log = rig.network.log();
    let headers = log
        .iter()
        .filter(|it| it.server == 1)
        .flat_map(|it| it.head.lines().skip(1));
    let names = BTreeSet::from_iter(headers.map(|it| it.split_once(':').unwrap().0));
    assert_eq!(names, ["accept", "host", "range", "user-agent"].into());
}

#[cfg(target_os = "linux")]
#[test]
fn a_download_follows_a_redirect_from_http_to_https_if_it_trusts_the_certificate() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    let rig = Rig::with_file(0);
    rig.run("encode file -k 1 -m 0 -o $0", 0);
    let head = "HTTP/1.0 206 Staged\r\ncontent-length: 64\r\ncontent-range: bytes 0-63/64\r\n\r\n";
    let response = [head.into(), fs::read(rig.shard(0)).unwrap()].concat();
    fs::create_dir_all(rig.path("vault/db")).unwrap();
    fs::write(rig.path("vault/db/file.000.lch"), response).unwrap();
    let openssl = |words: &str| {
        let mut command = Command::new("openssl");
        command.args(words.split(' ')).current_dir(rig.path("."));
        command.stdout(Stdio::piped()).stderr(Stdio::null());
        command.spawn().expect("openssl is needed")
    };
    let certify = "req -x509 -newkey ed25519 -nodes -subj /CN=node -keyout key -out certificate \
        -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    assert!(openssl(certify).wait().unwrap().success());
    let mut server = openssl("s_server -HTTP -key key -cert certificate -accept 127.0.0.1:0");
    let mut lines = BufReader::new(server.stdout.take().unwrap()).lines();
    let port = lines.find_map(|it| it.ok()?.strip_prefix("ACCEPT 127.0.0.1:")?.parse().ok());

    rig.network
        .only(Action::RedirectToTls(port.unwrap()), Request::is_download);
    let mut verify = rig.command("verify $0");
    let trusting = verify.env("SSL_CERT_FILE", "certificate").output();
    let doubting = rig.command("verify $0&timeout=1").output();
    server.kill().and_then(|()| server.wait()).unwrap();
    Ran::expect(trusting.unwrap(), 0).says("intact");
    Ran::expect(doubting.unwrap(), 4);
}

#[test]
fn a_download_stays_signed_on_its_own_server_and_gives_up_on_a_circle() {
    let rig = Rig::with_file(1000);
    rig.run("encode file -k 1 -m 0 -o $0", 0);
    let (back, was_redirected) = (Action::Redirect(rig.proxy_port(0)), AtomicBool::new(false));
    rig.network.only(back, move |it| {
        it.is_download() && !was_redirected.fetch_not(SeqCst)
    });
    rig.assert_decodes("$0");
    rig.network.only(back, Request::is_download);
    rig.run("verify $0", 4).says("redirects lead to no object");
}

#[test]
fn shards_of_up_to_5_mib_need_no_right_to_multipart_uploads_or_to_read() {
    let rig = Rig::with_file(80 * 65472);
    rig.network.only(Action::Refuse(403), |it| {
        it.is_download() || it.target.contains("upload")
    });
    rig.run("encode file -k 1 -m 1 -o $0", 0);
    assert_eq!(fs::read(rig.shard(0)).unwrap().len(), 5 * MIB);
    rig.assert_decodes("%0");
}

#[test]
fn repair_needs_no_right_to_delete() {
    let rig = Rig::with_set(MIB);
    let before = rig.objects();
    fs::remove_file(rig.shard(0)).unwrap();
    rig.flip(1, 100);
    rig.network
        .only(Action::Refuse(403), |it| it.method == "DELETE");
    assert_eq!(rig.run("repair -q $0 $1 $2", 0).text, "");
    assert!(rig.objects() == before);
}

#[test]
fn the_variables_of_the_http_client_apply() {
    let rig = Rig::with_set(1000);
    let mut verify = rig.command("verify $0 $1");
    Ran::expect(verify.env("AWS_USER_AGENT", "nightly").output().unwrap(), 1);
    let log = rig.network.log();
    assert!(log.iter().all(|it| it.head.contains("user-agent: nightly")));
}

#[test]
fn a_proxy_gets_the_requests_but_for_the_hosts_that_it_excludes() {
    let rig = Rig::with_file(0);
    rig.network.rule(|_| Action::Refuse(403));
    for excluded in ["", "127.0.0.1"] {
        let mut verify = rig.command("verify $0");
        verify.env("AWS_PROXY_URL", rig.endpoint(1));
        verify.env("AWS_PROXY_EXCLUDES", excluded);
        Ran::expect(verify.output().unwrap(), 4).says("403 Staged");
    }
    let servers = Vec::from_iter(rig.network.log().iter().map(|it| it.server));
    assert_eq!((servers[0], servers.last()), (1, Some(&0)));
}
