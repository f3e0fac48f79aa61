mod create;
mod delete;
mod set_default;
