//! Saving and restoring, in a self-describing format and in a positional one.

use std::fmt::Debug;

use eqf::prelude::*;
use eqf::{Correlated, Error, LoadError, Rn};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::common::{Draws, assert_near, assert_same_point};
use crate::support::*;

/// The model of the saved files, which were made once and must never be made again.
#[derive(Clone, Copy, Debug, EquivariantSystem, Serialize, Deserialize)]
struct Rover<T: Real> {
    heading: SO2<T>,
    #[eqf(world = heading)]
    position: Vector2<T>,
    #[eqf(constant)]
    wheelbase: T,
    #[eqf(constant)]
    gear: Gear,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Gear {
    Forward,
    Reverse,
}

impl<T: Real> Dynamics<T> for Rover<T> {
    type Input = T;

    fn step(&self, steering: &T, dt: T) -> Self {
        let travel = if self.gear == Gear::Forward { dt } else { -dt };
        Self {
            heading: self.heading * SO2::from_angle(*steering * travel / self.wheelbase),
            position: self.position + self.heading * Vector2::x() * travel,
            ..*self
        }
    }
}

const JSON: &str = include_str!("saved/rover-v1.json");
const BINARY: &[u8] = include_bytes!("saved/rover-v1.bincode");

fn drive<T: Real>(filter: &mut Eqf<Rover<T>>, steps: usize) {
    let gate = UpdateOptions::new().named("gnss").gate(0.999);
    for step in 0..steps {
        filter.predict(&T::lit(0.3), Noise::std(T::lit(0.1)), T::lit(0.1)).unwrap();
        let miss = if step % 4 < 2 { 0.3 } else { 500.0 };
        let fix = filter.estimate().position.add_scalar(T::lit(miss));
        filter.update_with(|x| x.position, &fix, Noise::std(T::one()), gate).unwrap();
    }
}

/// A filter with every setting in use.
fn rover<T: Real>(fixed: bool) -> Eqf<Rover<T>> {
    let (heading, position) = (SO2::from_angle(0.7), Vector2::new(3.0, -4.0));
    let guess = Rover { heading, position, wheelbase: 2.7, gear: Gear::Reverse }.cast::<T>();
    let mut filter = Eqf::new(guess, Noise::std(T::lit(0.5))).unwrap().with_reset(Reset::Exact);
    filter.set_random_walk(Noise::zero().field("position", T::lit(0.05))).unwrap();
    let added = Matrix3::new(2.0, 1.0, 0.0, 1.0, 3.0, 0.0, 0.0, 0.0, 0.0) * 1e-4;
    filter.set_process_noise(Noise::covariance(added.map(T::lit))).unwrap();
    if fixed {
        filter.fix_origin(Rover { heading: SO2::identity(), ..guess }).unwrap();
    }
    drive(&mut filter, 8);
    filter
}

/// The value after a trip through each format. `Debug` prints every bit of a float.
#[track_caller]
fn restored<V: Serialize + DeserializeOwned + Debug>(value: &V) -> [V; 3] {
    let copies: [V; 3] = [
        serde_json::from_str(&serde_json::to_string(value).unwrap()).unwrap(),
        serde_json::from_value(serde_json::to_value(value).unwrap()).unwrap(),
        bincode::deserialize(&bincode::serialize(value).unwrap()).unwrap(),
    ];
    copies.iter().for_each(|copy| assert_eq!(format!("{copy:?}"), format!("{value:?}")));
    copies
}

#[track_caller]
fn refuses<V: DeserializeOwned + Debug>(file: Value, reason: &str) {
    let message = serde_json::from_str::<V>(&file.to_string()).unwrap_err().to_string();
    assert!(message.contains(reason), "{message}");
}

#[test]
fn a_restored_filter_continues_bit_for_bit() {
    fn check<T: Real + Serialize + DeserializeOwned>(fixed: bool) {
        continues(rover::<T>(fixed));
        continues(rover::<T>(fixed).with_square_root());
        continues(rover::<T>(fixed).with_unscented_predict());
        continues(rover::<T>(fixed).with_square_root().with_unscented_predict());
    }
    fn continues<T: Real + Serialize + DeserializeOwned>(mut filter: Eqf<Rover<T>>) {
        drive(&mut filter, 4);
        let copies = restored(&filter);
        drive(&mut filter, 20);
        for mut copy in copies {
            assert_eq!(copy.rejections_in_a_row("gnss"), 2);
            drive(&mut copy, 20);
            assert_eq!(format!("{copy:?}"), format!("{filter:?}"));
        }
    }
    for fixed in [false, true] {
        check::<f64>(fixed);
        check::<f32>(fixed);
    }
    let mut by_hand =
        Eqf::new(Beacon { position: Vector2::new(3.0f32, 4.0) }, Noise::std(0.1)).unwrap();
    by_hand.fix_origin(Beacon { position: Vector2::new(-1.0, 2.0) }).unwrap();
    restored(&by_hand);
}

#[test]
fn the_saved_files_of_version_1_load_and_are_written_the_same() {
    let filter: Eqf<Rover<f64>> = serde_json::from_str(JSON).unwrap();
    let fresh = rover::<f64>(true);
    assert_same_point(filter.estimate(), fresh.estimate(), 1e-12);
    assert_near(filter.covariance(), fresh.covariance(), 1e-12);
    assert_eq!(serde_json::to_value(&filter).unwrap(), JSON.parse::<Value>().unwrap());
    assert_eq!(bincode::serialize(&filter).unwrap(), BINARY);
    let binary: Eqf<Rover<f64>> = bincode::deserialize(BINARY).unwrap();
    assert_eq!(format!("{binary:?}"), format!("{filter:?}"));
}

#[test]
fn the_saved_file_of_version_2_loads_and_its_root_is_checked() {
    let text = include_str!("saved/rover-v2.json");
    let filter: Eqf<Rover<f64>> = serde_json::from_str(text).unwrap();
    assert_near(filter.covariance(), rover::<f64>(true).covariance(), 1e-12);
    assert_eq!(serde_json::to_value(&filter).unwrap(), text.parse::<Value>().unwrap());
    for (path, value, reason) in [
        ("/eqf_version", json!(1), "unknown field `form`"),
        ("/form/square_root/2/0", json!(9.0), "a row of `square_root`"),
        ("/form/square_root/1", json!([1.0]), "has 2 coordinates, but 1 were given"),
        ("/form/square_root", json!([]), "has 3 coordinates, but 0 were given"),
    ] {
        let mut file: Value = text.parse().unwrap();
        *file.pointer_mut(path).unwrap() = value;
        refuses::<Eqf<Rover<f64>>>(file, reason);
    }
}

#[test]
fn a_damaged_file_is_refused_by_name() {
    let rows = "/state/error_covariance/rows";
    let cases = [
        ("/eqf_version".into(), json!(3), "format version 3, but this eqf reads up to version 2"),
        ("/eqf_version".into(), json!(2), "missing field `form`"),
        ("/model/fields/0/name".into(), json!("yaw"), "another model: it has `yaw` (1)"),
        ("/model/fields/1/size".into(), json!(3), "`position` (3)"),
        ("/model/group_size".into(), json!(4), "a group of size 4"),
        (format!("{rows}/1/1"), json!(-0.04), "is negative: `position.x` has -0.04"),
        (format!("{rows}/2/0"), json!(0.001), "not symmetric: `position.y` with `heading`"),
        (format!("{rows}/0/0"), json!(1e-9), "not positive semidefinite"),
        (format!("{rows}/2"), json!([1.0]), "has 3 coordinates, but 1 were given"),
        (rows.into(), json!([]), "has 3 coordinates, but 0 were given"),
        ("/state/error_covariance/rounding".into(), json!(-1.0), "`rounding` is -1"),
        ("/state/random_walk/variances/1".into(), json!(-1.0), "the random walk is negative"),
        ("/state/process_noise/covariance/rows/1/1".into(), json!(0.0), "the process noise is not"),
        ("/state/estimate/heading/cos".into(), json!(2.0), "invalid SO2: its length"),
        ("/state/fixed_origin/observer".into(), json!([1.0]), "the observer has 1 numbers"),
        ("/state/fixed_origin/observer/3".into(), json!(9.0), "does not take the origin to"),
        ("/state/reset".into(), json!("other"), "unknown variant `other`"),
    ];
    for (path, value, reason) in cases {
        let mut file: Value = JSON.parse().unwrap();
        *file.pointer_mut(&path).unwrap() = value;
        refuses::<Eqf<Rover<f64>>>(file, reason);
    }
    refuses::<Eqf<Rover<f32>>>(JSON.parse().unwrap(), "in f64");
    refuses::<Eqf<Cart<f64>>>(JSON.parse().unwrap(), "this one has `position` (1), `speed` (1)");
    refuses::<Eqf<Rover<f64>>>(json!({"eqf_version": 7, "model": "any", "new": 1}), "version 7");

    let binary =
        |bytes: &[u8]| bincode::deserialize::<Eqf<Cart<f64>>>(bytes).unwrap_err().to_string();
    assert!(binary(BINARY).contains("another model"));
    assert!(binary(&3u32.to_le_bytes()).contains("version 3"));
}

#[test]
fn a_refusal_can_be_matched_by_its_cause() {
    let load = |path: &str, value: Value| {
        let mut file: Value = JSON.parse().unwrap();
        *file.pointer_mut(path).unwrap() = value;
        Eqf::<Rover<f64>>::load(|| serde_json::from_str(&file.to_string()))
    };
    assert!(matches!(load("/eqf_version", json!(3)), Err(LoadError::Version { found: 3, .. })));
    assert!(matches!(load("/model/group_size", json!(4)), Err(LoadError::OtherModel { .. })));
    let error = load("/state/error_covariance/rows/1/1", json!(-0.04)).unwrap_err();
    assert!(matches!(error, LoadError::Invalid(Error::InvalidNoise { .. })), "{error}");
    let error = load("/state/estimate/heading/cos", json!(2.0)).unwrap_err();
    assert!(matches!(error, LoadError::NotOnManifold { kind: "SO2", .. }), "{error}");
    let error = load("/state/fixed_origin/observer/3", json!(9.0)).unwrap_err();
    assert!(matches!(error, LoadError::Origin { .. }), "{error}");

    // An earlier refusal, which nobody asked about, is not blamed for a later one.
    assert!(bincode::deserialize::<Eqf<Cart<f64>>>(BINARY).is_err());
    let binary = |bytes| Eqf::<Rover<f64>>::load(|| bincode::deserialize(bytes));
    assert!(matches!(binary(&BINARY[..40]), Err(LoadError::Unreadable { .. })));
    assert!(binary(BINARY).is_ok());
}

#[test]
fn noise_is_saved_by_name() {
    type OfRover = Noise<Rover<f64>>;
    let written = json!({"std": {"position.y": 3.0, "position": 2.0, "": 0.1}, "density": true});
    let noise: OfRover = serde_json::from_value(written).unwrap();
    let expected = OfRover::axes(Vector3::new(0.1, 2.0, 3.0)).into_density();
    assert_eq!(format!("{noise:?}"), format!("{expected:?}"));
    _ = restored(&noise);
    _ = restored(&Noise::<f32>::std(0.3));
    _ = restored(&Noise::<Cart<f64>, _>::covariance(Matrix2::new(4.0, 0.1, 0.1, 9.0)));

    refuses::<OfRover>(json!({"std": {"positon": 1.0}}), "`positon` names no field");
    refuses::<OfRover>(json!({"std": {"heading": -1.0}}), "`heading` has -1");
    refuses::<Noise<Cart<f64>, Correlated>>(
        json!({"covariance": [[1, 2], [2, 1]]}),
        "semidefinite",
    );
    refuses::<Noise<Cart<f64>, Correlated>>(json!({"covariance": [[1, 0], [0]]}), "but 1 were");
    assert!(serde_json::to_string(&OfRover::std(f64::NAN)).is_err());
}

#[test]
fn options_and_settings_may_leave_out_their_defaults() {
    let options = UpdateOptions::new().named("gnss").gate(0.999).cauchy(2.0).iterate(5, 1e-3);
    let options = options.widen_gate(4.0);
    _ = restored(&(options, options.huber(1.5).equivariant_output(), Reset::None));
    let gated: UpdateOptions = serde_json::from_value(json!({"gate": 0.9})).unwrap();
    assert_eq!(gated, UpdateOptions::new().gate(0.9));
    refuses::<UpdateOptions>(json!({"gate": 9.0}), "the gate's probability is 9");
    refuses::<UpdateOptions>(json!({"huber": 1.0, "cauchy": 1.0}), "not both");

    use eqf::models::{attitude, calibration, inertial, ranging};
    let mut expected = ranging::Settings::default();
    expected.slip = 0.5;
    assert_eq!(
        serde_json::from_value::<ranging::Settings>(json!({"slip": 0.5})).unwrap(),
        expected
    );
    refuses::<ranging::Settings>(json!({"slipp": 0.5}), "unknown field `slipp`");
    restored(&attitude::Settings::default());
    restored(&(inertial::Settings::default(), calibration::Settings::default()));
}

#[test]
fn a_file_cut_anywhere_is_refused_and_a_changed_byte_never_panics() {
    for end in 0..JSON.trim_end().len() {
        let error = serde_json::from_str::<Eqf<Rover<f64>>>(&JSON[..end]).unwrap_err();
        assert!(error.is_eof(), "at {end}: {error}");
    }
    for index in 0..BINARY.len() {
        assert!(bincode::deserialize::<Eqf<Rover<f64>>>(&BINARY[..index]).is_err());
        for byte in [0x00, 0x7f, 0xff] {
            let mut bytes = BINARY.to_vec();
            bytes[index] = byte;
            if let Ok(filter) = bincode::deserialize::<Eqf<Rover<f64>>>(&bytes) {
                assert!(Eqf::new(*filter.estimate(), Noise::zero()).is_ok());
                assert!(filter.error_covariance().iter().all(|entry| entry.is_finite()));
            }
        }
    }
}

#[test]
fn whatever_the_library_produced_loads() {
    fn check<T: Real + Serialize + DeserializeOwned>() {
        for seed in 0..100 {
            let (mut draws, mut filter) = (Draws::new(seed), rover::<T>(seed % 2 == 0));
            let _ = filter.set_covariance(Noise::zero().field("heading", T::lit(draws.uniform())));
            filter.set_random_walk(Noise::zero()).unwrap();
            filter.set_process_noise(Noise::zero()).unwrap();
            let mut any =
                || T::lit(if seed < 50 { draws.uniform() } else { any_float(&mut draws) });
            for _ in 0..3 {
                let _ = filter.predict(&any(), Noise::zero(), any());
                let fix = filter.estimate().position.map(|entry| entry + any() * T::lit(1e-3));
                let _ = filter.update(|x| x.position.x, &fix.x, Noise::zero());
                restored(&filter);
            }
        }
    }
    check::<f64>();
    check::<f32>();
}

/// The first release could leave such a covariance after an exact measurement.
#[test]
fn a_covariance_that_rounding_left_indefinite_loads_with_its_allowance_only() {
    let mut file = serde_json::to_value(rover::<f64>(false)).unwrap();
    let rows = [[1.0, 1.001, 0.0], [1.001, 1.0, 0.0], [0.0, 0.0, 1.0]];
    file["state"]["error_covariance"] = serde_json::json!({ "rows": rows, "rounding": 0.0 });
    assert!(serde_json::from_value::<Eqf<Rover<f64>>>(file.clone()).is_err());
    file["state"]["error_covariance"]["rounding"] = 0.01.into();
    let loaded: Eqf<Rover<f64>> = serde_json::from_value(file).unwrap();
    assert_eq!(loaded.error_covariance(), Matrix3::from(rows));
    restored(&loaded);
}

#[test]
fn groups_and_directions_come_back_bit_for_bit() {
    fn check<M: Manifold + Serialize + DeserializeOwned>(mut value: M) {
        let mut draws = Draws::new(0);
        for _ in 0..100 {
            value = draws.near(&value, 1.0);
            restored(&value);
        }
    }
    check(Direction::new(Vector3::<f64>::x()));
    check(Rn::<f64, 2>::identity());
    check(SE2::<f64>::identity());
    check(SE3::<f32>::identity());
    check(SE23::<f64>::identity());
    check(SOT2::<f64>::identity());
    check(Sim3::<f64>::identity());
    check(Gal3::<f64>::identity());
    restored(&SO3::exp(&Vector3::new(0.1f32, 2.0, -0.7)).cast::<f64>());
}

#[test]
fn groups_have_their_documented_form_and_are_checked() {
    let half_turn = json!({"w": 0.0, "x": 0.0, "y": 1.0, "z": 0.0});
    let file = json!({"linear": {"rotation": half_turn, "scale": 2.0}, "translation": [1, 2, 3]});
    let element: Sim3<f64> = serde_json::from_value(file).unwrap();
    assert_eq!(element.transform(&Vector3::repeat(1.0)), Vector3::new(-1.0, 4.0, 1.0));
    let quarter_turn: SO2<f64> = serde_json::from_value(json!({"cos": 0, "sin": 1})).unwrap();
    assert_eq!(quarter_turn * Vector2::x(), Vector2::y());

    refuses::<SO3<f64>>(json!({"w": 1, "x": 1, "y": 1, "z": 1}), "SO3: its length is 2,");
    refuses::<Direction<f64>>(json!([0, 0, 0]), "Direction: its length is 0,");
    refuses::<Scale<f64>>(json!(-2.0), "its factor is -2, but must be positive");
    let bytes =
        bincode::serialize(&SE2::new(SO2::identity(), Vector2::new(0.0, f64::NAN))).unwrap();
    let message = bincode::deserialize::<SE2<f64>>(&bytes).unwrap_err().to_string();
    assert!(message.contains("translation.y is NaN"), "{message}");
}
