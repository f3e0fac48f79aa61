mod page;
mod protocol;
mod proxy;
mod tls;
