//! Which addresses an endpoint may have.

use std::net::{IpAddr, Ipv4Addr};
use std::sync::LazyLock;

use ipnet::IpNet;

/// From IANA's registries of special-purpose addresses, and the address at which Azure's hosts serve their guests.
const NOT_PUBLIC: [&str; 20] = [
    "0.0.0.0/8",
    "10.0.0.0/8",
    "100.64.0.0/10",
    "127.0.0.0/8",
    "168.63.129.16/32",
    "169.254.0.0/16",
    "172.16.0.0/12",
    "192.0.0.0/24",
    "192.0.2.0/24",
    "192.88.99.0/24",
    "192.168.0.0/16",
    "198.18.0.0/15",
    "198.51.100.0/24",
    "203.0.113.0/24",
    "224.0.0.0/4",
    "240.0.0.0/4",
    "2001::/23",
    "2001:db8::/32",
    "2002::/16",
    "3fff::/20",
];

/// Whether it is public, or in one of the `listed` networks.
pub fn is_allowed(address: IpAddr, listed: &[IpNet]) -> bool {
    let address = address.to_canonical();
    is_public(address) || listed.iter().any(|network| network.contains(&address))
}

fn is_public(address: IpAddr) -> bool {
    static NETWORKS: LazyLock<[IpNet; 20]> =
        LazyLock::new(|| NOT_PUBLIC.map(|network| network.parse().expect("each is a network")));
    match address {
        // A NAT64 gateway passes it on to the IPv4 address in its last bits.
        IpAddr::V6(own) if own.segments()[..6] == [0x64, 0xff9b, 0, 0, 0, 0] => {
            is_public(Ipv4Addr::from_bits(own.to_bits() as u32).into())
        }
        // Only 2000::/3 is global unicast.
        IpAddr::V6(own) if own.segments()[0] >> 13 != 1 => false,
        _ => !NETWORKS.iter().any(|network| network.contains(&address)),
    }
}

#[cfg(test)]
mod tests {
    use super::is_allowed;

    fn allowed(address: &str, listed: &[&str]) -> bool {
        is_allowed(address.parse().unwrap(), &Vec::from_iter(listed.iter().map(|network| network.parse().unwrap())))
    }

    #[test]
    fn only_public_addresses_are_allowed() {
        let public = "1.1.1.1 9.255.255.255 11.0.0.0 100.128.0.1 172.32.0.1 223.255.255.255 2600::1 ::ffff:1.1.1.1 64:ff9b::101:101";
        let others = "0.0.0.0 0.1.2.3 10.0.0.1 100.100.100.200 127.0.0.1 127.9.9.9 168.63.129.16 169.254.169.254 172.31.0.1 \
                      192.0.0.192 192.168.1.1 198.19.0.1 203.0.113.5 224.0.0.1 255.255.255.255 :: ::1 ::127.0.0.1 \
                      ::ffff:127.0.0.1 ::ffff:10.0.0.1 64:ff9b::a00:1 64:ff9b:1::1 100::1 2001::1 2001:db8::1 2002:7f00:1:: \
                      fc00::1 fd00:ec2::254 fe80::1 fec0::1 ff02::1";
        public.split(' ').for_each(|address| assert!(allowed(address, &[]), "{address}"));
        others.split(' ').for_each(|address| assert!(!allowed(address, &[]), "{address}"));
    }

    #[test]
    fn a_listed_network_allows_itself_and_no_more() {
        let each = ["10.1.2.3", "::ffff:10.1.2.3", "1.1.1.1", "10.2.0.1", "127.0.0.1"];
        assert_eq!(each.map(|address| allowed(address, &["10.1.0.0/16"])), [true, true, true, false, false]);
    }
}
