//! The filter against the 50-digit reference cases.

use eqf::Dense;
use eqf::prelude::*;

use crate::common::Draws;
use crate::common::models::*;
use crate::common::reference::{Case, distance, load, vector};

const TOLERANCE: f64 = 1e-9;

pub fn agrees_with_its_case<S: Case>() {
    let case = load(S::NAME);
    let start = S::start(&case["start"]);
    let elsewhere = start.chart_inverse(&Draws::new(1).vector(0.5));
    let origins = [None, Some(start), Some(elsewhere)];
    for (origin, has_root) in
        origins.into_iter().flat_map(|origin| [(origin, false), (origin, true)])
    {
        for (name, reset) in
            [("transport", Reset::Transport), ("exact", Reset::Exact), ("none", Reset::None)]
        {
            let prior = Noise::std(case["prior_std"].as_f64().unwrap());
            let mut filter = Eqf::new(start, prior).unwrap().with_reset(reset);
            if has_root {
                filter = filter.with_square_root();
            }
            if let Some(origin) = origin {
                filter.fix_origin(origin).unwrap();
            }
            let check = |filter: &Eqf<S>, expected, when: String| {
                let gap = distance(filter.estimate(), filter.covariance().as_slice(), expected);
                assert!(
                    gap < TOLERANCE,
                    "{when}, {name} reset, origin {origin:?}, root {has_root}: off by {gap:e}"
                );
            };
            for (index, event) in case["events"].as_array().unwrap().iter().enumerate() {
                if let Some(sensor) = event["update"].as_str() {
                    S::update(&mut filter, sensor, &event["value"], event["std"].as_f64().unwrap());
                } else {
                    let (noise, dt) =
                        (Noise::axes(vector(&case["input_std"])), case["dt"].as_f64().unwrap());
                    filter.predict(&S::input(&event["predict"]), noise, dt).unwrap();
                }
                if reset == Reset::Transport {
                    check(&filter, &event["then"], format!("after event {index}"));
                }
            }
            check(&filter, &case["final"][name], "at the end".into());
        }
    }
}

macro_rules! cases {
    ($($name:ident: $Model:ident),*) => {$(
        #[test]
        fn $name() {
            agrees_with_its_case::<$Model<f64>>();
        }
    )*};
}

cases!(
    polar_target: PolarTarget, flat_target: FlatTarget, unicycle: Unicycle,
    gravity_direction: GravityDirection, calibrated_attitude: CalibratedAttitude,
    ins_two_frame: InsTwoFrame, ins_tangent: InsTangent
);
