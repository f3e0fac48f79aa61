//! Opening a port.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};

use anyhow::{Result, anyhow};
use tokio::net::{TcpListener, TcpSocket};

const BACKLOG: u32 = 4096;

/// `flag` is the one that would name another address.
pub async fn listen(address: &str, flag: &str) -> Result<TcpListener> {
    let bound = async { bind(tokio::net::lookup_host(address).await?.next().ok_or(ErrorKind::AddrNotAvailable)?) };
    bound.await.map_err(|error| {
        let advice = match error.kind() {
            ErrorKind::PermissionDenied => {
                "ports below 1024 need a permission: grant it with \
                 `sudo setcap cap_net_bind_service=+ep \"$(command -v postern)\"`, or "
            }
            ErrorKind::AddrInUse => "stop the program that has the port, or ",
            _ => "",
        };
        anyhow!(error)
            .context(format!("cannot listen on {address}: {advice}choose another address with {flag} HOST:PORT"))
    })
}

/// `[::]` stands for every address, also where IPv6 is off or set to exclude IPv4.
fn bind(mut address: SocketAddr) -> io::Result<TcpListener> {
    let everywhere = address.ip() == Ipv6Addr::UNSPECIFIED;
    let socket = match if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() } {
        Ok(socket) if everywhere => socket2::SockRef::from(&socket).set_only_v6(false).map(|()| socket)?,
        Err(_) if everywhere => {
            address.set_ip(Ipv4Addr::UNSPECIFIED.into());
            TcpSocket::new_v4()?
        }
        socket => socket?,
    };
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}
