//! The command among other programs: help, completions and pipes.

use std::fs::File;
use std::process::Stdio;

use crate::support::*;

#[test]
fn every_example_in_the_help_has_arguments_that_are_taken() {
    let folder = Folder::with(&[]);
    for command in [
        "",
        "inspect",
        "convert",
        "attitude",
        "navigate",
        "ranging",
        "slam",
        "vio",
        "tune",
        "completions",
    ] {
        let help = folder.ok(&format!("{command} --help")).out;
        let examples: Vec<_> =
            help.lines().filter_map(|line| line.strip_prefix("  eqf ")).collect();
        assert!(examples.len() >= 2, "{help}");
        for example in examples {
            let arguments = example.split("  ").next().unwrap().split('>').next().unwrap();
            let run = folder.run(arguments);
            assert!(
                run.status == 0 || run.status == 1 && run.err.contains("cannot"),
                "{example}\n{}",
                run.err
            );
        }
    }
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert_says(
            &Folder::with(&[]).ok(&format!("completions {shell}")).out,
            &["navigate", "outages"],
        );
    }
}

#[test]
fn it_reads_standard_input_and_keeps_standard_output_for_the_track() {
    let folder = car();
    let flags = "gnss.csv --outages 5/20 --out -";
    let expected = folder.ok(&format!("navigate imu.csv {flags}"));
    assert_says(&expected.err, &["RMSE"]);
    assert_eq!(expected.out.lines().count(), 3002);
    let mut command = folder.command(&format!("navigate - {flags}"));
    let piped =
        Run::from(command.stdin(File::open(folder.path("imu.csv")).unwrap()).output().unwrap());
    assert!(piped.out == expected.out, "{}", piped.err);
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let folder = car();
    for line in ["attitude imu.csv --out -", "inspect imu.csv", "completions bash"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let run =
            Run::from(folder.command(line).stdout(writer).stderr(Stdio::piped()).output().unwrap());
        assert_eq!(run.status, 141, "{line}\n{}", run.err);
        assert!(!run.err.contains("error"), "{}", run.err);
    }
}
