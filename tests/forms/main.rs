//! The square-root and unscented forms.

#[path = "../common/mod.rs"]
mod common;

mod landing;
mod square_root;
mod unscented;
