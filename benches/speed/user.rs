//! The 15-state race alone. `elsewhere` builds it as a user's program, with other settings.
#![allow(dead_code)]

mod by_hand;
#[path = "../../tests/common/mod.rs"]
mod common;
mod peers;
mod timing;
mod workload;

use timing::{race, turn};

fn main() {
    let (start, data) = workload::ins();
    println!("{:?}", race([turn(workload::ours(start), &data), turn(peers::ins(&start), &data)]));
}
