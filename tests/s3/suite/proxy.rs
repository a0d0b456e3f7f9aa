//! A proxy that asks a rule what to do with each request, and keeps a log.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex, RwLock};
use std::thread;

#[derive(Clone, Debug)]
pub struct Request {
    /// Which server it is for.
    pub server: usize,
    pub method: String,
    pub target: String,
    pub range_start: Option<u64>,
    pub len: u64,
    /// The request line and the headers.
    pub head: String,
}

impl Request {
    pub fn is_download(&self) -> bool {
        self.range_start.is_some()
    }

    pub fn is_part(&self) -> bool {
        self.target.contains("partNumber=")
    }

    pub fn is_completion(&self) -> bool {
        self.method == "POST" && self.target.contains("uploadId=")
    }

    pub fn has_checksum(&self) -> bool {
        self.head.contains("\nx-amz-checksum-")
    }

    pub fn is_listing(&self) -> bool {
        self.target.contains("list-type=2")
    }

    pub fn is_write(&self) -> bool {
        self.method != "GET"
    }
}

#[derive(Clone, Copy)]
pub enum Action {
    Pass,
    /// Passes on the answer, with status 200 whatever it was.
    PassAsOk,
    /// Answers with this status, and an error that quotes the whole request.
    Refuse(u16),
    /// Answers with this status, and an error with this code.
    Fail(u16, &'static str),
    /// Answers with status 200 and this document.
    Show(&'static str),
    /// Answers with the range of this object that is asked for, whoever asks.
    Serve(&'static [u8]),
    /// Passes the request to the server at this port instead.
    Divert(u16),
    /// Tells the client to ask at this port.
    Redirect(u16),
    /// The same, but over HTTPS.
    RedirectToTls(u16),
    /// Closes the connection, and tells the server nothing.
    Drop,
    /// Never answers, and tells the server nothing.
    Hang,
    /// Passes on this much of the answer, and closes the connection.
    Cut(u64),
    /// Passes on this much of the answer, and then nothing.
    Stall(u64),
}

type Rule = Arc<dyn Fn(&Request) -> Action + Send + Sync>;

/// What several proxies share.
#[derive(Default)]
pub struct Network {
    rule: Mutex<Option<Rule>>,
    log: Mutex<Vec<Request>>,
    /// Held for reading while a request is being served.
    busy: RwLock<()>,
    /// The bytes of all answers, headers included.
    downloaded: AtomicU64,
}

impl Network {
    /// Sets the rule, and starts a new log.
    pub fn rule(&self, rule: impl Fn(&Request) -> Action + Send + Sync + 'static) {
        *self.rule.lock().unwrap() = Some(Arc::new(rule));
        self.log.lock().unwrap().clear();
        self.downloaded.store(0, SeqCst);
    }

    /// The `action` befalls the requests that are `chosen`, and the others pass.
    pub fn only(&self, action: Action, chosen: impl Fn(&Request) -> bool + Send + Sync + 'static) {
        self.rule(move |request| {
            if chosen(request) {
                action
            } else {
                Action::Pass
            }
        });
    }

    pub fn heal(&self) {
        self.rule(|_| Action::Pass);
    }

    /// Lets the requests under way finish, and drops any that a killed run has left in the queue.
    pub fn settle(&self) {
        self.rule(|_| Action::Drop);
        drop(self.busy.write());
    }

    pub fn log(&self) -> Vec<Request> {
        self.log.lock().unwrap().clone()
    }

    pub fn downloaded(&self) -> u64 {
        self.downloaded.load(SeqCst)
    }

    /// Starts a proxy for the server at `port`, and returns its own.
    pub fn proxy(self: &Arc<Self>, server: usize, port: u16) -> u16 {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (own_port, network) = (listener.local_addr().unwrap().port(), self.clone());
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let network = network.clone();
                thread::spawn(move || network.serve(client, server, port));
            }
        });
        own_port
    }

    /// Serves one request, and closes the connection.
    fn serve(&self, mut client: TcpStream, server: usize, port: u16) -> io::Result<()> {
        let (request, body) = receive(&client, server)?;
        let head = &request.head;
        let quoted = head.replace('&', "&amp;");
        let _busy = self.busy.read();
        self.log.lock().unwrap().push(request.clone());
        let rule = self.rule.lock().unwrap().clone();
        let action = rule.map_or(Action::Pass, |rule| rule(&request));
        let error = |code| format!("<Error><Code>{code}</Code><Message>{quoted}</Message></Error>");
        let limit = match action {
            Action::Pass | Action::PassAsOk | Action::Divert(_) => u64::MAX,
            Action::Cut(len) | Action::Stall(len) => len,
            Action::Drop => return Ok(()),
            Action::Hang => return client.read(&mut [0]).map(drop),
            Action::Redirect(port) => return redirect(client, "http", port, &request),
            Action::RedirectToTls(port) => return redirect(client, "https", port, &request),
            Action::Serve(object) => return answer_range(client, head, object),
            Action::Show(document) => return answer(client, 200, document),
            Action::Refuse(status) => return answer(client, status, &error("Staged")),
            Action::Fail(status, code) => return answer(client, status, &error(code)),
        };
        let port = if let Action::Divert(other) = action {
            other
        } else {
            port
        };
        let mut upstream = TcpStream::connect(("127.0.0.1", port))?;
        upstream.write_all(&[head.as_bytes(), b"connection: close\r\n\r\n", &body].concat())?;
        // The whole answer counts, even if the client stops reading.
        let mut answer = Vec::new();
        upstream.read_to_end(&mut answer)?;
        if matches!(action, Action::PassAsOk) {
            answer[.."HTTP/1.1 200".len()].copy_from_slice(b"HTTP/1.1 200");
        }
        let passed = &answer[..limit.min(answer.len() as u64) as usize];
        self.downloaded.fetch_add(passed.len() as u64, SeqCst);
        client.write_all(passed)?;
        if matches!(action, Action::Stall(_)) && passed.len() < answer.len() {
            _ = client.read(&mut [0])?;
        }
        Ok(())
    }
}

fn answer(mut client: TcpStream, status: u16, body: &str) -> io::Result<()> {
    let head = format!("connection: close\r\ncontent-length: {}", body.len());
    write!(client, "HTTP/1.1 {status} Staged\r\n{head}\r\n\r\n{body}")
}

fn redirect(mut client: TcpStream, scheme: &str, port: u16, request: &Request) -> io::Result<()> {
    let location = format!("location: {scheme}://127.0.0.1:{port}{}", request.target);
    write!(client, "HTTP/1.1 307 Staged\r\n{location}\r\n\r\n")
}

fn answer_range(mut client: TcpStream, head: &str, object: &[u8]) -> io::Result<()> {
    let range = head
        .lines()
        .find_map(|it| it.strip_prefix("range: bytes="))
        .unwrap();
    let (first, last) = range.split_once('-').unwrap();
    let body = &object[first.parse().unwrap()..=last.parse().unwrap()];
    let range = format!("content-range: bytes {range}/{}", object.len());
    let head = format!("connection: close\r\ncontent-length: {}", body.len());
    write!(client, "HTTP/1.1 206 Staged\r\n{range}\r\n{head}\r\n\r\n")?;
    client.write_all(body)
}

/// A request and its body.
fn receive(client: &TcpStream, server: usize) -> io::Result<(Request, Vec<u8>)> {
    let (mut reader, mut head) = (BufReader::new(client), String::new());
    while !head.ends_with("\r\n\r\n") {
        if reader.read_line(&mut head)? == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
    }
    head.truncate(head.len() - 2);
    let number = |field: &str| {
        let value = head.lines().find_map(|line| line.strip_prefix(field))?;
        value.split('-').next()?.parse().ok()
    };
    let mut words = head.split(' ').map(str::to_owned);
    let request = Request {
        server,
        method: words.next().unwrap(),
        target: words.next().unwrap(),
        range_start: number("range: bytes="),
        len: number("content-length: ").unwrap_or(0),
        head: head.clone(),
    };
    let mut body = vec![0; request.len as usize];
    reader.read_exact(&mut body)?;
    Ok((request, body))
}
