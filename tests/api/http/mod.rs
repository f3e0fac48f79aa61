mod http2;
mod page;
mod protocol;
mod proxy;
mod tls;
