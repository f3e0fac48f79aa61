mod protocol;
mod proxy;
