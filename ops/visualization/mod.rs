mod profile;
mod profiles;
