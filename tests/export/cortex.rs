//! The 15-state filter on an emulated Cortex-M4F.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use eqf::export::{Exporter, Precision};
use eqf::nalgebra::SMatrix;
use eqf::prelude::*;

use crate::common::Draws;
use crate::harness::{Exported, STRICT, flat, run, scratch, tool, unflat};
use crate::models::{at_rest, in_form};

const FLASH: usize = 48 * 1024;
const STACK: f64 = 4096.0;
const INSTRUCTIONS: f64 = 11_000.0;
const TARGET: [&str; 4] = ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"];

/// The share of a standard deviation by which single precision may differ from the desktop.
const TOLERANCE: f64 = 1e-3;

#[test]
#[ignore = "needs the ARM tools"]
fn cortex_m4f_matches_the_desktop_within_its_flash_stack_and_time() {
    assert!(fly("plain", false) <= INSTRUCTIONS);
    fly("square-root", true);
}

fn qemu(directory: &Path) -> Command {
    let mut qemu = tool("qemu-system-arm", directory);
    qemu.args(["-machine", "mps2-an386", "-display", "none", "-nodefaults"]);
    qemu.args(["-semihosting-config", "enable=on,target=native", "-kernel", "firmware.elf"]);
    qemu
}

/// The instructions that each function takes for one sample: QEMU's trace of eight, less that of four.
fn profile(directory: &Path, samples: &[u8]) -> BTreeMap<String, f64> {
    let is_old = run(qemu(directory).arg("-help")).contains("\n-singlestep");
    let one_by_one: &[&str] =
        if is_old { &["-singlestep"] } else { &["-accel", "tcg,one-insn-per-tb=on"] };
    let mut counts = BTreeMap::new();
    for (count, weight) in [(4, -0.25), (8, 0.25)] {
        fs::write(directory.join("samples.bin"), &samples[..samples.len() / 1000 * count]).unwrap();
        run(qemu(directory).args(one_by_one).args(["-d", "exec,nochain", "-D", "trace.txt"]));
        let trace = fs::read_to_string(directory.join("trace.txt")).unwrap();
        for (_, function) in trace.lines().filter_map(|line| line.rsplit_once("] ")) {
            *counts.entry(function.to_owned()).or_insert(0.0) += weight;
        }
    }
    // Those are the firmware's own.
    counts.retain(|function, count| *count > 0.0 && !["fly", "reset"].contains(&&**function));
    counts
}

/// Returns the instructions of a prediction and an update under `-O2`.
fn fly(form: &str, has_root: bool) -> f64 {
    let (mut truth, level) = at_rest();
    let mut filter =
        in_form(has_root, Eqf::new(truth, Noise::std(0.1).field("gyro_bias", 0.01)).unwrap());
    filter
        .set_random_walk(Noise::zero().field("gyro_bias", 1e-4).field("accel_bias", 1e-3))
        .unwrap();
    let gate = UpdateOptions::new().gate(0.999);
    let exporter = Exporter::new("ins", &filter, &level)
        .sensor("position", |x| x.position)
        .options("position", gate);
    let directory = scratch(&format!("cortex-{form}"));
    Exported::of(&exporter.precision(Precision::Single)).write(&directory);

    // Twenty seconds of turning and swaying, with an outlier now and then.
    let (mut draws, mut samples, dt) = (Draws::new(4), Vec::new(), 0.02);
    truth = draws.near(&truth, 0.01);
    for step in 0..1000 {
        let time = f64::from(step) * dt;
        let mut imu = level;
        imu.gyro = Vector3::new(time.sin(), 0.5 * time.cos(), 0.3);
        imu.accel = truth.attitude.inverse()
            * (level.accel + Vector3::new(time.cos(), (2.0 * time).cos(), 0.0));
        truth = truth.step(&imu, dt);
        let imu = draws.near(&imu, 0.01);
        let fix = draws.near(&truth.position, if step % 100 == 50 { 30.0 } else { 0.2 });
        filter.predict(&imu, Noise::std(0.01), dt).unwrap();
        filter.update_with(|x| x.position, &fix, Noise::std(0.2), gate).unwrap();
        samples.extend([&flat(&imu)[..], &[0.01; 6], &[dt], fix.as_slice(), &[0.2; 3]].concat());
    }
    let samples: Vec<u8> =
        samples.iter().flat_map(|&number| (number as f32).to_le_bytes()).collect();
    fs::write(directory.join("cortex.c"), include_str!("programs/cortex.c")).unwrap();
    fs::write(directory.join("cortex.ld"), include_str!("programs/cortex.ld")).unwrap();

    // The header must give C++ the C names.
    let user =
        "#include \"ins.h\"\nins_status restart(ins_filter &f) { return ins_init_exported(&f); }\n";
    fs::write(directory.join("user.cpp"), user).unwrap();
    run(tool("arm-none-eabi-g++", &directory).args(TARGET).args(&STRICT[1..]).args([
        "-fno-exceptions",
        "-c",
        "user.cpp",
    ]));

    let [quick, _] = ["-O2", "-Os"].map(|optimisation| {
        run(tool("arm-none-eabi-gcc", &directory)
            .args(TARGET)
            .args(STRICT)
            .args([optimisation, "--specs=nano.specs", "-nostartfiles", "-Tcortex.ld"])
            .args(["cortex.c", "ins.c", "user.o", "-lm", "-o", "firmware.elf"]));
        run(tool("arm-none-eabi-objcopy", &directory).args([
            "-Obinary",
            "firmware.elf",
            "flash.bin",
        ]));
        let _ = fs::remove_file(directory.join("result.bin"));
        fs::write(directory.join("samples.bin"), &samples).unwrap();
        run(&mut qemu(&directory));

        let bytes = fs::read(directory.join("result.bin")).unwrap();
        let result: Vec<f64> =
            bytes.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word).into()).collect();
        let (flash, stack) =
            (fs::read(directory.join("flash.bin")).unwrap().len(), result[16 + 225]);
        let scale = SMatrix::from_diagonal(
            &filter.covariance().diagonal().map(|variance| variance.sqrt().recip()),
        );
        let estimate = (scale * filter.estimate().local(&unflat(&truth, &result[..16]))).norm();
        let difference =
            SMatrix::<f64, 15, 15>::from_row_slice(&result[16..16 + 225]) - filter.covariance();
        let covariance = crate::common::largest(&(scale * difference * scale));
        println!(
            "{form}, {optimisation}: {flash} bytes of flash and {stack} of stack; the estimate is off by \
             {estimate:.1e} standard deviations, and the covariance by {covariance:.1e}"
        );
        let profile = profile(&directory, &samples);
        let instructions: f64 = profile.values().sum();
        println!("{form}, {optimisation}, instructions: {instructions:.0}\n    {profile:.0?}");
        assert!(estimate < TOLERANCE && covariance < TOLERANCE);
        assert!(flash <= FLASH && stack <= STACK);
        assert!(profile.contains_key("ins_predict"), "the trace names no function of the filter");
        instructions
    });
    quick
}
