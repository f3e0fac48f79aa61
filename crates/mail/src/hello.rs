//! The name given in EHLO: a full domain name, or else an address literal (RFC 5321, 4.1.4).

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};

use lettre::transport::smtp::extension::ClientId;
use percent_encoding::percent_decode_str;

use crate::address::ascii_domain;

/// The name in the URL's path. The operator knows what the relay wants, so it need not be a full one.
pub fn chosen(name: &str) -> ClientId {
    let domain = || ascii_domain(&percent_decode_str(name).decode_utf8_lossy()).unwrap_or_else(|| name.to_owned());
    name.trim_matches(['[', ']']).parse().map_or_else(|_| ClientId::Domain(domain()), literal)
}

/// `own_host` if it is a full domain name, or else the machine's name if that is.
pub fn full_name(own_host: Option<&str>) -> Option<ClientId> {
    let full = |name: &str| {
        let name = ascii_domain(name.trim_end_matches('.'))?;
        let is_local = name.split('.').any(|label| label.eq_ignore_ascii_case("localhost"));
        (name.contains('.') && !is_local && name.parse::<IpAddr>().is_err()).then_some(ClientId::Domain(name))
    };
    own_host.and_then(full).or_else(|| full(&ClientId::default().to_string()))
}

/// The address that a connection to `relay` comes from.
pub fn address_towards(relay: SocketAddr) -> ClientId {
    // lettre wants the name before it connects. Connecting a UDP socket picks the route and sends nothing.
    let any: IpAddr = if relay.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
    let own = UdpSocket::bind((any, 0)).and_then(|socket| socket.connect(relay).and_then(|()| socket.local_addr()));
    literal(own.map_or(Ipv4Addr::LOCALHOST.into(), |own| own.ip()))
}

fn literal(address: IpAddr) -> ClientId {
    match address {
        IpAddr::V4(address) => ClientId::Ipv4(address),
        IpAddr::V6(address) => ClientId::Ipv6(address),
    }
}
