//! Models that cannot be exported, and words that must not reach the compiler as they are.

use std::fs;

use eqf::export::{Error, Exporter, Precision};
use eqf::prelude::*;

use crate::harness::{Exported, STRICT, build_no_std, run, scratch, tool};

/// The mistake is a constant, so that one type serves for all.
#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Ball<T: Real> {
    height: T,
    #[eqf(constant)]
    mistake: u8,
}

impl<T: Real> Dynamics<T> for Ball<T> {
    type Input = T;

    fn step(&self, speed: &T, dt: T) -> Self {
        let mut height = self.height + *speed * dt;
        match self.mistake {
            1 if height < T::zero() => height = -height,
            2 => {
                while height > T::one() {
                    height -= T::one();
                }
            }
            3 => loop {
                height *= T::lit(0.5);
                if height < T::one() {
                    break;
                }
            },
            4 => height = T::lit(height.to_subset().unwrap()),
            5 if !height.is_finite() => height = T::zero(),
            6 => (0..u64::MAX).for_each(|_| height = height.sin()),
            7 => {
                let caught = std::panic::AssertUnwindSafe(|| height == T::zero());
                height = if std::panic::catch_unwind(caught).is_ok() { height } else { -height };
            }
            8 => (0..20_000).for_each(|_| height = height.sin()),
            _ => {}
        }
        Self { height, ..*self }
    }
}

fn ball(name: &str, mistake: u8) -> Exporter<'static, Ball<f64>> {
    Exporter::new(name, &Eqf::new(Ball { height: 1.0, mistake }, Noise::std(1.0)).unwrap(), &0.0)
}

#[track_caller]
fn assert_refused<S: EquivariantSystem>(exporter: &Exporter<'_, S>, words: &[&str]) {
    for error in [exporter.c().err(), exporter.rust().err(), exporter.formulas().err()] {
        let message = error.expect("it was exported").to_string();
        assert!(words.iter().all(|word| message.contains(word)), "{message}");
    }
}

#[test]
fn a_branch_in_step_points_to_select() {
    for mistake in [1, 2, 3, 4, 5, 7] {
        assert_refused(&ball("ball", mistake), &["`step` branches", "height", "select("]);
    }
    let message = ball("ball", 1).c().unwrap_err().to_string();
    assert!(message.contains("compares `height + input * dt` with `0`"), "{message}");
}

#[test]
fn a_branch_inside_nalgebra_points_to_select() {
    let inverse = ball("ball", 0).sensor("odd", |x| Matrix1::new(x.height).try_inverse().unwrap());
    assert_refused(&inverse, &["the sensor \"odd\" branches", "select("]);
    let turned = ball("ball", 0).sensor("odd", |x| {
        eqf::nalgebra::UnitQuaternion::from_scaled_axis(Vector3::repeat(x.height)).coords
    });
    assert_refused(&turned, &["the sensor \"odd\" branches", "select("]);
}

#[test]
fn a_symbol_from_an_earlier_trace_is_refused() {
    let kept = std::cell::OnceCell::new();
    let exporter = ball("ball", 0).sensor("cached", |x| x.height * *kept.get_or_init(|| x.height));
    assert!(matches!(exporter.write(scratch("stray")), Err(Error::StraySymbol { .. })));
}

#[test]
#[should_panic(expected = "the user's own")]
fn a_panic_in_the_model_is_not_swallowed() {
    let _ =
        ball("ball", 0).sensor("s", |x| [x.height].get(1).copied().expect("the user's own")).c();
}

#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Wide<T: Real> {
    values: SVector<T, 65>,
}

impl<T: Real> Dynamics<T> for Wide<T> {
    type Input = T;

    fn step(&self, _: &T, _: T) -> Self {
        unreachable!("its size is refused before it is traced")
    }
}

#[test]
fn sizes_are_limited() {
    let wide = Eqf::new(Wide { values: SVector::zeros() }, Noise::std(1.0)).unwrap();
    assert_refused(
        &Exporter::new("wide", &wide, &0.0),
        &["the state has more than 64 coordinates"],
    );
    let long = ball("ball", 0).sensor("long", |x| SVector::<_, 17>::repeat(x.height));
    assert_refused(&long, &["\"long\" has more than 16 coordinates"]);
    assert!(matches!(ball("ball", 6).c(), Err(Error::TooLarge { limit: 250_000, .. })));
    // A chain this deep would overflow the stack of anything that recursed.
    assert_eq!(ball("ball", 8).rust().unwrap().matches("libm::sin(").count(), 20_000);
}

#[test]
fn names_avoid_the_macros_of_windows() {
    #[derive(Clone, Copy, Debug, Manifold)]
    struct Planes<T: Real> {
        near: T,
        far: T,
        pascal: T,
    }
    let planes = Planes { near: 0.0, far: 0.0, pascal: 0.0 };
    let exporter = ball("ball", 0)
        .sensor_with_parameter("depth", &planes, |x, p| x.height * p.near + p.far + p.pascal);
    let code = exporter.c().unwrap();
    let directory = crate::harness::scratch("windows");
    std::fs::write(directory.join("ball.h"), code.header).unwrap();
    std::fs::write(directory.join("ball.c"), code.source).unwrap();
    let macros = ["-Dnear=", "-Dfar=", "-Dpascal=__stdcall"];
    crate::harness::run(
        crate::harness::tool("cc", &directory).args(macros).args(["-fsyntax-only", "ball.c"]),
    );
}

#[test]
fn settings_that_the_code_lacks_are_refused() {
    let with = |options| ball("ball", 0).sensor("height", |x| x.height).options("height", options);
    assert_refused(&with(UpdateOptions::new().equivariant_output()), &["equivariant output"]);
    assert_refused(&with(UpdateOptions::new().unscented()), &["unscented update"]);
    assert_refused(&with(UpdateOptions::new().gate(1.5)), &["probability is 1.5"]);
    assert_refused(&with(UpdateOptions::new()).sensor("height", |x| x.height), &["two sensors"]);
    let misspelt = with(UpdateOptions::new()).options("hieght", UpdateOptions::new());
    assert_refused(&misspelt, &["no sensor is named \"hieght\""]);

    let mut filter = Eqf::new(Ball { height: 1.0, mistake: 0 }, Noise::std(1e20)).unwrap();
    assert_refused(&Exporter::new("ball", &filter, &0.0).precision(Precision::Single), &["1e40"]);
    let unscented = filter.clone().with_unscented_predict();
    assert_refused(&Exporter::new("ball", &unscented, &0.0), &["unscented prediction"]);
    filter.set_process_noise(Noise::std(1.0)).unwrap();
    filter.fix_origin(*filter.estimate()).unwrap();
    assert_refused(&Exporter::new("ball", &filter, &0.0), &["release_origin"]);
}

#[test]
fn any_words_give_code_that_compiles() {
    let breakout =
        "*/ #error a /* ??/\n#error b \\\r#error c \u{202e} \" compile_error!(); $ @ %methods";
    let sensors = [
        "",
        "int",
        "self",
        "2d",
        "a",
        "A",
        "a_correlated",
        "a 1",
        "a1",
        "set",
        "input",
        "héading",
        breakout,
    ];
    let names = ["math", "mod", "../9 lives", "a */ b \\", ""];
    let filters = names.map(|name| {
        let sensors = if name.is_empty() { &sensors[..] } else { &[] };
        let exporter =
            sensors.iter().fold(ball(name, 0), |e, sensor| e.sensor(sensor, |x| x.height));
        Exported::of(&exporter.comment(breakout))
    });
    let stems = filters.each_ref().map(|filter| &*filter.c.name);
    assert_eq!(stems, ["math_", "mod_", "item_9_lives", "a_b", "value"]);

    let directory = scratch("names");
    filters.iter().for_each(|filter| filter.write(&directory));
    let sources: String = stems.iter().map(|stem| format!("#include \"{stem}.c\"\n")).collect();
    fs::write(directory.join("all.c"), sources).unwrap();
    run(tool("cc", &directory).args(STRICT).args(["-I.", "-fsyntax-only", "all.c"]));
    build_no_std(&directory, &filters);

    let latex = ball("50% & {x}_\\end", 0).sensor("#1 ^~", |x| x.height).formulas().unwrap().latex;
    assert!(latex.contains(r"50\% \& \{x\}\_|end") && latex.contains(r"\#1 \^{}\~{}"), "{latex}");
}

#[test]
fn writing_is_repeatable_and_all_or_nothing() {
    let directory = scratch("write").join("new");
    assert!(ball("ball", 1).write(&directory).is_err() && !directory.exists());

    let write = || {
        let paths = ball("ball", 0).sensor("height", |x| x.height).write(&directory).unwrap();
        let stamped = |path| {
            (fs::read(&path).unwrap(), fs::metadata(&path).unwrap().modified().unwrap(), path)
        };
        paths.into_iter().map(stamped).collect::<Vec<_>>()
    };
    let first = write();
    assert_eq!((first.len(), &first), (5, &write()));
    let error = ball("ball", 0).write(directory.join("ball.c")).unwrap_err();
    assert!(matches!(error, Error::Write { .. }), "{error}");
}
