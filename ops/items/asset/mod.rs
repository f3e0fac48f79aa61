mod download;
mod register;
