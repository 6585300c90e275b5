//! The figures that need another build, or another processor.

use std::fs;
use std::path::Path;
use std::process::Command;

use super::timing::Times;

const PACKAGE: &str = env!("CARGO_MANIFEST_DIR");

/// What a command printed, or its last complaint.
fn output(command: &mut Command) -> Result<String, String> {
    let output = command.output().map_err(|error| error.to_string())?;
    let [out, errors] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    let complaint = errors.lines().rfind(|line| !line.is_empty()).unwrap_or("it failed");
    if output.status.success() { Ok(out) } else { Err(complaint.to_owned()) }
}

/// Our times and `multicalc`'s at 15 states, in a user's crate of its own.
pub fn race(profile: &str, environment: &[(&str, &str)]) -> Result<[Times; 2], String> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("speed-{profile}"));
    let (package, program) = (Path::new(PACKAGE), Path::new(PACKAGE).join("benches/speed/user.rs"));
    let manifest = format!(
        "[workspace]\n[package]\nname = 'user'\nedition = '2024'\n\
         [[bin]]\nname = 'user'\npath = {program:?}\n\
         [dependencies]\neqf.path = {package:?}\n\
         multicalc = '*'\nrand = '0.9'\nrand_chacha = '0.9'\nrand_distr = '0.5'\nserde_json = '1'\n"
    );
    fs::create_dir_all(&folder)
        .and_then(|()| fs::write(folder.join("Cargo.toml"), manifest))
        .and_then(|()| fs::copy(package.join("Cargo.lock"), folder.join("Cargo.lock")))
        .map_err(|error| error.to_string())?;
    eprintln!("building and running with the {profile} profile and {environment:?}");
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["run", "--target-dir", "target", "--profile", profile]).current_dir(folder);
    let printed = output(cargo.envs(environment.iter().copied()))?;
    serde_json::from_str(&printed).map_err(|error| error.to_string())
}

/// The instructions of the exported filter, which its test counts.
pub fn cortex() -> Result<f64, String> {
    eprintln!("counting instructions in QEMU");
    let test = ["test", "--test", "export", "cortex", "--", "--ignored", "--nocapture"];
    let run = Command::new(env!("CARGO")).args(test).current_dir(PACKAGE).output();
    let printed =
        String::from_utf8_lossy(&run.map_err(|error| error.to_string())?.stdout).into_owned();
    let count = printed.lines().find_map(|line| line.strip_prefix("plain, -O2, instructions: "));
    count
        .and_then(|count| count.parse().ok())
        .ok_or_else(|| "it needs the ARM tools of docs/export.md".into())
}
