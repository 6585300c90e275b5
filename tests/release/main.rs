//! What the first release computed, saved and exported, against what this one does.

mod program;

use eqf::prelude::*;
use program::{Rig, Robot};

type Saved = ([Eqf<Rig<f64>>; 3], Eqf<Robot<f32>>);

const BINARY: &[u8] = include_bytes!("saved/filters.bincode");
const JSON: &str = include_str!("saved/filters.json");

#[track_caller]
fn assert_as_released(filters: [Eqf<Rig<f64>>; 3]) {
    let released: Vec<Vec<f64>> = serde_json::from_str(include_str!("saved/results.json")).unwrap();
    let (results, released) = (program::results(filters).concat(), released.concat());
    assert_eq!(results.len(), released.len());
    for (index, (now, then)) in results.into_iter().zip(released).enumerate() {
        assert!((now - then).abs() < 1e-10, "result {index} is {now}, and was {then}");
    }
}

#[test]
fn its_program_gives_the_same_numbers() {
    assert_as_released(program::filters());
}

#[test]
fn its_saved_filters_open_whole_and_go_on_the_same() {
    let both: [Saved; 2] =
        [serde_json::from_str(JSON).unwrap(), bincode::deserialize(BINARY).unwrap()];
    for saved in both {
        assert!(bincode::serialize(&saved).unwrap() == BINARY);
        assert!((saved.1.covariance() - program::single().covariance()).amax() < 1e-6);
        assert_as_released(saved.0);
    }
}

#[test]
fn its_firmware_finds_every_declaration_in_the_header() {
    // Each function and each whole struct, since a member that moves would change an initialiser.
    let declarations = |header: &str| -> Vec<String> {
        let parts =
            header.split("/*").map(|part| part.split_once("*/").map_or(part, |(_, code)| code));
        let code: String = parts.collect();
        let code =
            code.lines().filter(|line| !line.starts_with('#') && !line.starts_with("extern"));
        let words: Vec<_> = code.flat_map(str::split_whitespace).collect();
        let mut depth = 0;
        let ends = |c: char| {
            depth += i32::from(c == '{') - i32::from(c == '}');
            c == ';' && depth == 0
        };
        words.join(" ").split(ends).map(|text| text.trim().to_owned()).collect()
    };
    let (released, now) =
        (declarations(include_str!("saved/robot.h")), declarations(&program::header()));
    assert!(released.len() > 10, "{released:?}");
    let lost: Vec<_> = released.iter().filter(|declaration| !now.contains(declaration)).collect();
    assert!(lost.is_empty(), "{lost:#?}");
}
