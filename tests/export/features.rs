//! What the exported code offers beyond the reference cases, against the library's own filter.

use eqf::export::Exporter;
use eqf::nalgebra::{Matrix2, SMatrix};
use eqf::prelude::*;

use crate::common::Draws;
use crate::common::models::PolarTarget;
use crate::harness::{Exported, Script, flat};
use crate::models::*;
use crate::replies::{refused, reported, same_as};

fn random_covariance<const N: usize>(draws: &mut Draws, std: f64) -> SMatrix<f64, N, N> {
    let root: SMatrix<f64, N, N> = draws.vector(std);
    root * root.transpose()
}

fn gate() -> UpdateOptions {
    UpdateOptions::new().gate(0.99)
}

fn iterated() -> UpdateOptions {
    UpdateOptions::new().huber(3.0).iterate(3, 0.02)
}

fn rover_calls(script: &mut Script<'_>, has_root: bool) -> Exported {
    let mut draws = Draws::new(7);
    let prior = Noise::covariance(random_covariance(&mut draws, 0.03));
    let mut filter = in_form(has_root, Eqf::new(rover(), prior).unwrap());
    filter.set_random_walk(Noise::zero().field("type", 0.02)).unwrap();
    filter.set_process_noise(Noise::covariance(random_covariance(&mut draws, 0.003))).unwrap();
    let (huber, cauchy) = (UpdateOptions::new().huber(1.5), UpdateOptions::new().cauchy(2.0));
    let exporter = Exporter::new("rover", &filter, &Wheels { x: 0.0, dt: 0.0 })
        .sensor("functions", functions)
        .sensor("sighting", sighting)
        .options("sighting", cauchy)
        .sensor("refined", sighting)
        .options("refined", iterated())
        .sensor("state", |x| x.pose.translation())
        .options("state", huber)
        .sensor_with_parameter("range", &Vector2::<f64>::zeros(), |x, at| {
            (x.pose.translation() - at).norm()
        })
        .options("range", gate());
    let exported = Exported::of(&exporter);
    script.call("rover.init_exported", &[], same_as(&filter, vec![]));

    // Both sides of the selection and of the Stumpff functions' seam, and a step of no time.
    for (speed, dt) in [(1.5, 0.1), (0.05, 0.1), (-4.0, 2.0), (1.0, 0.0)] {
        let (wheels, sigma) = (Wheels { x: speed, dt: 0.3 }, Vector2::new(0.02, 0.01));
        filter.predict(&wheels, Noise::axes(sigma), dt).unwrap();
        script.call(
            "rover.predict",
            &[&flat(&wheels), sigma.as_slice(), &[dt]],
            same_as(&filter, vec![]),
        );
        filter.predict(&wheels, Noise::axes(sigma).into_density(), dt).unwrap();
        script.call(
            "rover.predict_density",
            &[&flat(&wheels), sigma.as_slice(), &[dt]],
            same_as(&filter, vec![]),
        );
        let noise = random_covariance(&mut draws, 0.02);
        filter.predict(&wheels, Noise::covariance(noise), dt).unwrap();
        script.call(
            "rover.predict_correlated",
            &[&flat(&wheels), noise.as_slice(), &[dt]],
            same_as(&filter, vec![]),
        );
    }

    let measured = draws.near(&functions(filter.estimate()), 0.1);
    let report = reported(filter.update(functions, &measured, Noise::std(0.5)));
    script.call("rover.update_functions", &[&flat(&measured), &[0.5; 4]], same_as(&filter, report));

    let changed = Rover { λ: 1.5, mount: SO2::from_angle(-1.0), ..*filter.estimate() };
    filter.set_estimate(changed).unwrap();
    script.call("rover.set_estimate", &[&flat(&changed)], same_as(&filter, vec![]));
    filter.set_random_walk(Noise::std(0.1)).unwrap();
    script.set("rover.set_random_walk", &[&[0.1; 10]]);
    filter.set_process_noise(Noise::zero()).unwrap();
    script.set("rover.set_process_noise", &[&[0.0; 100]]);
    filter.predict(&Wheels { x: 1.0, dt: 0.2 }, Noise::zero(), 0.3).unwrap();
    script.call("rover.predict", &[&[1.0, 0.2], &[0.0; 2], &[0.3]], same_as(&filter, vec![]));

    for outlier in [0.01, 3.0] {
        let (measured, noise) =
            (draws.near(&sighting(filter.estimate()), outlier), random_covariance(&mut draws, 0.1));
        let report =
            reported(filter.update_with(sighting, &measured, Noise::covariance(noise), cauchy));
        script.call(
            "rover.update_sighting_correlated",
            &[&flat(&measured), noise.as_slice()],
            same_as(&filter, report),
        );
        let measured = draws.near(&filter.estimate().pose.translation(), outlier);
        let report = reported(filter.update_with(
            |x| x.pose.translation(),
            &measured,
            Noise::std(0.1),
            huber,
        ));
        script.call(
            "rover.update_state_2",
            &[&flat(&measured), &[0.1; 2]],
            same_as(&filter, report),
        );
    }

    // The code must stop changing where the library stops.
    let mut counts = Vec::new();
    for miss in [1e-5, 0.02, 0.6] {
        let covariance = random_covariance::<10>(&mut draws, 0.1);
        filter.set_covariance(Noise::covariance(covariance)).unwrap();
        script.set("rover.set_covariance", &[covariance.as_slice()]);
        let (measured, noise) =
            (draws.near(&sighting(filter.estimate()), miss), random_covariance(&mut draws, 0.02));
        let outcome = filter.update_with(sighting, &measured, Noise::covariance(noise), iterated());
        counts.push(outcome.as_ref().unwrap().iterations);
        script.call(
            "rover.update_refined_correlated",
            &[&flat(&measured), noise.as_slice()],
            same_as(&filter, reported(outcome)),
        );
    }
    assert_eq!(counts, [1, 2, 3]);

    // 6.6349 is the 99% point of χ² with one degree of freedom.
    let covariance = random_covariance::<10>(&mut draws, 0.1);
    filter.set_covariance(Noise::covariance(covariance)).unwrap();
    script.call("rover.set_covariance", &[covariance.as_slice()], same_as(&filter, vec![]));
    for (nis, used, options) in [
        (6.636, false, gate()),
        (6.634, true, gate()),
        (40.0, false, gate()),
        (50.0, false, gate()),
        (50.0, true, gate().gate(1.0)),
    ] {
        let beacon: Vector2<f64> = draws.vector(20.0);
        let update = |filter: &mut Eqf<Rover<f64>>, range: f64| {
            filter.update_with(
                |x| (x.pose.translation() - Manifold::cast(&beacon)).norm(),
                &range,
                Noise::std(0.2),
                options,
            )
        };
        let probe = update(&mut filter.clone(), 0.0).unwrap();
        let range = (nis * probe.innovation_covariance[0]).sqrt() - probe.residual[0];
        if options != gate() {
            script.set("rover.set_range_gate", &[&[f64::INFINITY]]);
        }
        let outcome = update(&mut filter, range);
        assert_eq!(outcome.as_ref().unwrap().used, used);
        script.call(
            "rover.update_range",
            &[beacon.as_slice(), &[range], &[0.2]],
            same_as(&filter, reported(outcome)),
        );
    }
    rover_refusals(script, filter.estimate());
    exported
}

fn rover_refusals(script: &mut Script<'_>, state: &Rover<f64>) {
    let (good, sigma, dt) = (&[1.0, 0.2][..], &[0.1, 0.1][..], &[0.1][..]);
    let with = |index: usize, value: f64| {
        let mut scalars = flat(state);
        scalars[index] = value;
        scalars
    };
    for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        script.call("rover.predict", &[&[1.0, bad], sigma, dt], refused("input is not finite"));
        script.call(
            "rover.update_state_2",
            &[&[bad, -bad], sigma],
            refused("measurement is not finite"),
        );
        script.call(
            "rover.update_range",
            &[&[0.0, bad], &[1.0], &[0.1]],
            refused("parameter is not finite"),
        );
        script.call("rover.set_estimate", &[&with(11, bad)], refused("state is not finite"));
        script.call(
            "rover.update_state_2_correlated",
            &[good, &[1.0, bad, 0.0, 1.0]],
            refused("semidefinite"),
        );
    }
    for bad in [f64::NAN, f64::INFINITY, -1e-9] {
        script.call("rover.predict", &[good, sigma, &[bad]], refused("time step"));
        script.call("rover.predict_density", &[good, sigma, &[bad]], refused("time step"));
        script.call("rover.predict", &[good, &[0.1, bad], dt], refused("standard deviation"));
        script.call("rover.update_state_2", &[good, &[bad, 0.1]], refused("standard deviation"));
        script.call("rover.set_random_walk", &[&[0.1; 9], &[bad]], refused("standard deviation"));
        script.call(
            "rover.init",
            &[&flat(&rover()), &[0.1; 9], &[bad]],
            refused("standard deviation"),
        );
        script.call(
            "rover.predict_correlated",
            &[good, &[1.0, 0.0, 0.0, bad], dt],
            refused("semidefinite"),
        );
    }
    // Asymmetric; indefinite; indefinite at mixed scales; correlated with something exact.
    for bad in [
        [1.0, 0.5, 0.4, 1.0],
        [1.0, 1.01, 1.01, 1.0],
        [1e6, 0.04, 0.04, 1e-9],
        [0.0, 0.1, 0.1, 1.0],
    ] {
        assert!(
            Noise::<Vector2<f64>, _>::covariance(Matrix2::from_row_slice(&bad))
                .to_covariance()
                .is_err()
        );
        script.call("rover.predict_correlated", &[good, &bad, dt], refused("semidefinite"));
    }
    script.set("rover.predict_correlated", &[good, &[1e-2, 1e-3, 1e-3, 1e-4], dt]);
    for bad in [0.0, -1.0, f64::NAN] {
        script.call("rover.set_range_gate", &[&[bad]], refused("gate"));
    }
    // The pose's rotation, the scale, the constant rotation, and a measured one.
    for bad in [with(0, 1.5), with(8, 0.0), with(12, 0.0)] {
        script.call("rover.set_estimate", &[&bad], refused("unit length"));
    }
    script.call("rover.update_sighting", &[&[1.0, 0.9, 0.0], sigma], refused("unit length"));
    script.call("rover.predict", &[good, &[1e153; 2], &[1e3]], refused("overflow"));

    script.set("rover.init", &[&flat(state), &[0.0; 10]]);
    script.call("rover.update_state_2", &[good, &[0.0, 0.1]], refused("both exact"));
    script.call(
        "rover.update_range",
        &[&flat(&state.pose.translation()), &[1.0], &[0.1]],
        refused("derivative"),
    );
    script.set("rover.set_estimate", &[&with(11, 0.0)]);
    script.call("rover.predict", &[good, sigma, dt], refused("no finite value"));
}

fn orbit_calls(script: &mut Script<'_>, has_root: bool) -> Exported {
    let start = Orbit { position: Vector2::new(3.0, 4.0) };
    let mut filter =
        in_form(has_root, Eqf::new(start, Noise::axes(Vector2::new(0.5, 0.2))).unwrap());
    filter.fix_origin(Orbit { position: Vector2::new(1.0, 1.0) }).unwrap();
    let exporter =
        Exporter::new("orbit", &filter, &NoInput::zeros()).sensor("height", |x| x.position.y);
    assert!(exporter.formulas().unwrap().text.contains("The lift has no closed form"));
    let exported = Exported::of(&exporter);

    script.call("orbit.init_exported", &[], same_as(&filter, vec![]));
    filter.predict(&NoInput::zeros(), Noise::zero(), 2.0).unwrap();
    script.call("orbit.predict", &[&[2.0]], same_as(&filter, vec![]));
    let report = reported(filter.update(|x| x.position.y, &4.5, Noise::std(0.1)));
    script.call("orbit.update_height", &[&[4.5], &[0.1]], same_as(&filter, report));
    exported
}

fn polar_calls(script: &mut Script<'_>, has_root: bool) -> Exported {
    let start = PolarTarget { position: Vector3::new(0.0, 0.0, 2.0), velocity: -Vector3::z() };
    let mut filter = in_form(has_root, Eqf::new(start, Noise::std(0.3)).unwrap());
    let exporter = Exporter::new("polar", &filter, &Vector3::zeros());
    let exported = Exported::of(&exporter.sensor("bearing", |x| Direction::new(x.position)));

    script.set("polar.init_exported", &[]);
    script.call("polar.set_estimate", &[&[0.0; 6]], refused("polar field"));
    script.call("polar.predict", &[&[0.0; 3], &[0.1; 3], &[2.0]], refused("polar field"));
    script.call("polar.update_bearing", &[&[0.0; 3], &[0.1; 2]], refused("direction is zero"));
    // The antipode, the prediction itself, and a vector that is not of unit length.
    for seen in [-Vector3::z(), Vector3::z(), Vector3::new(5.0, 0.0, 40.0)] {
        filter.set_estimate(start).unwrap();
        script.set("polar.set_estimate", &[&flat(&start)]);
        let report = reported(filter.update(
            |x| Direction::new(x.position),
            &Direction::new(seen),
            Noise::std(0.3),
        ));
        script.call(
            "polar.update_bearing",
            &[seen.as_slice(), &[0.3; 2]],
            same_as(&filter, report),
        );
    }
    exported
}

fn behaves_as_the_library_does(name: &str, has_root: bool) {
    let mut script = Script::default();
    let filters = [rover_calls, orbit_calls, polar_calls].map(|calls| calls(&mut script, has_root));
    script.run(name, &filters);
}

#[test]
fn the_plain_form_behaves_as_the_library_does() {
    behaves_as_the_library_does("features", false);
}

#[test]
fn the_square_root_form_behaves_as_the_library_does() {
    behaves_as_the_library_does("features_with_a_root", true);
}
