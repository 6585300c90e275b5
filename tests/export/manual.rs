//! The C program in the manual prints what the manual says.

use std::fs;

use eqf::export::{Exporter, Precision};
use eqf::prelude::*;

use crate::common::models::Unicycle;
use crate::harness::{STRICT, run, scratch, tool};

const PAGE: &str = include_str!("../../docs/export.md");

/// The text from one mark to the end of its block.
fn block(start: &str) -> &'static str {
    PAGE.split_once(start).unwrap().1.split_once("```").unwrap().0
}

#[test]
fn the_manuals_program_runs() {
    let directory = scratch("manual");
    let filter = Eqf::new(Unicycle::<f64> { pose: SE2::identity() }, Noise::std(1.0)).unwrap();
    let gate = UpdateOptions::new().gate(0.999);
    Exporter::new("robot", &filter, &Vector3::zeros())
        .sensor("position", |x| x.pose.translation())
        .sensor_with_parameter("range", &Vector2::<f64>::zeros(), |x, at| {
            (x.pose.translation() - at).norm()
        })
        .options("range", gate)
        .precision(Precision::Single)
        .write(&directory)
        .unwrap();
    fs::write(directory.join("main.c"), block("```c\n")).unwrap();
    run(tool("cc", &directory).args(STRICT).args(["-O2", "main.c", "robot.c", "-lm"]));
    assert_eq!(run(&mut std::process::Command::new(directory.join("a.out"))), block("./a.out\n"));

    let formulas = fs::read_to_string(directory.join("robot.txt")).unwrap();
    assert!(formulas.contains(block("coordinates at the estimate.\n\n```text\n")), "{formulas}");

    let fast =
        tool("cc", &directory).args(["-ffast-math", "-fsyntax-only", "robot.c"]).output().unwrap();
    assert!(String::from_utf8_lossy(&fast.stderr).contains("-fno-fast-math"));
}
