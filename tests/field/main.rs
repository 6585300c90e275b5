//! What field data needs: smoothing, stamps, saving, outliers and readable covariances.

#[path = "../common/mod.rs"]
mod common;

mod bank;
mod batch;
mod iteration;
mod long;
mod outliers;
mod saving;
mod smoothing;
mod support;
mod timeline;
mod uncertainty;
