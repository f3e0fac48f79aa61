mod page;
mod protocol;
mod proxy;
