//! Connections and servers that are slow, but alive.

use std::thread::sleep;
use std::time::Duration;

use crate::proxy::Action;
use crate::rig::{MIB, Rig};

#[test]
fn uploads_that_share_a_slow_connection_are_each_sent_once() {
    let rig = Rig::with_file(4 * MIB);
    // As behind a proxy that buffers them. One alone would be overdue after three timeouts.
    rig.network.rule(|request| {
        if request.len > 0 {
            sleep(Duration::from_secs(10));
        }
        Action::Pass
    });
    rig.run("encode file -k 1 -m 3 -o $0&timeout=3", 0)
        .never_says("warning");
    assert_eq!(rig.network.log().iter().filter(|it| it.len > 0).count(), 4);
}

/// Starts a relay to `port` that takes at most 350 kB/s. As on a real network, little is in flight.
#[cfg(target_os = "linux")]
fn throttle(port: u16) -> std::io::Result<u16> {
    use std::io::{self, Read, Write};
    use std::net::{SocketAddr, TcpListener, TcpStream};
    use std::thread;

    let socket = socket2::Socket::new(socket2::Domain::IPV4, socket2::Type::STREAM, None)?;
    socket.set_recv_buffer_size(32 << 10)?;
    socket.set_tcp_mss(1400)?;
    socket.bind(&SocketAddr::from(([127, 0, 0, 1], 0)).into())?;
    socket.listen(16)?;
    let listener = TcpListener::from(socket);
    let own_port = listener.local_addr()?.port();
    let relay = move |mut client: TcpStream| -> io::Result<()> {
        let mut server = TcpStream::connect(("127.0.0.1", port))?;
        let (mut from, mut to) = (server.try_clone()?, client.try_clone()?);
        thread::spawn(move || io::copy(&mut from, &mut to));
        let mut bytes = [0; 35_000];
        while let len @ 1.. = client.read(&mut bytes)? {
            server.write_all(&bytes[..len])?;
            sleep(Duration::from_secs(len as u64) / 350_000);
        }
        Ok(())
    };
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            thread::spawn(move || relay(client));
        }
    });
    Ok(own_port)
}

/// The part takes five timeouts, and its idle timeout is at most four.
#[cfg(target_os = "linux")]
#[test]
fn a_part_that_keeps_moving_is_sent_once_however_long_it_takes() {
    let rig = Rig::with_file(5 * MIB);
    let endpoint = format!("http://127.0.0.1:{}", throttle(rig.port(0)).unwrap());
    let location = format!("s3://vault/db?endpoint={endpoint}&timeout=3");
    rig.run(&format!("encode file -k 1 -m 0 -o {location}"), 0)
        .never_says("trying again");
    rig.assert_decodes("$0");
}

#[test]
fn an_answer_is_waited_for_past_half_the_timeout() {
    let rig = Rig::with_set(1000);
    rig.network.rule(|request| {
        if request.is_listing() {
            sleep(Duration::from_millis(4100));
        }
        Action::Pass
    });
    rig.assert_decodes("$0&timeout=8 %1");
    assert_eq!(
        rig.network
            .log()
            .iter()
            .filter(|it| it.is_listing())
            .count(),
        1
    );
}
