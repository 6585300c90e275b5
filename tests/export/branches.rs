//! Exported code is right where a model branches, or the export is refused.

use eqf::export::{Error, Exporter};
use eqf::prelude::*;

use crate::branching::{Branching, branching, seen};
use crate::harness::{Exported, Script};
use crate::replies::{reported, same_as};

fn filter(form: &'static str, width: f64, at: [f64; 3]) -> Eqf<Branching<f64>> {
    Eqf::new(branching(form, width, at), Noise::std(1.0)).unwrap()
}

fn exporter(filter: &Eqf<Branching<f64>>) -> Exporter<'static, Branching<f64>> {
    Exporter::new("branching", filter, &Vector3::zeros())
}

#[test]
fn a_short_cut_is_refused_wherever_the_filter_starts() {
    for form in ["turn, select", "turn, shifted", "turn, max"] {
        for (width, at) in [(1e-9, [0.0; 3]), (1e-3, [0.4, 1.0, 0.0])] {
            let error = exporter(&filter(form, width, at)).c().expect_err(form);
            assert!(matches!(&error, Error::ShortCut { variable, .. } if variable.ends_with('x')));
            assert!(error.to_string().contains("`step` takes a short cut"), "{error}");

            let sensor = move |x: &eqf::export::Traced<Branching<f64>>| {
                seen(&Branching { form: (form, width), ..*x })
            };
            let error = exporter(&filter("same", 0.0, at)).sensor("odd", sensor).formulas().err();
            assert!(
                error.expect(form).to_string().contains("the sensor \"odd\" takes a short cut")
            );
        }
    }
    for form in ["from_axis_angle", "slerp", "lerp", "turn", "turn, is_zero"] {
        assert!(
            matches!(exporter(&filter(form, 1e-3, [0.0; 3])).c(), Err(Error::Branch { .. })),
            "{form}"
        );
    }
    for (form, width) in
        [("turn, series", 1e-4), ("dead band", 1e-3), ("dead zone", 0.1), ("drag", 0.0)]
    {
        exporter(&filter(form, width, [0.0; 3])).formulas().expect(form);
    }
}

#[test]
fn plain_angles_and_constant_norms_are_as_in_the_library() {
    let mut filter = filter("constant norm", 0.0, [-100.0, 1.0, 0.0]);
    let forms = ["radar", "radar, degrees", "radar, turned", "compass, %"];
    fn sensor<T: Real>(form: &'static str, x: &Branching<T>) -> Vector3<T> {
        seen(&Branching { form: (form, 0.0), ..*x })
    }
    let mut exporter = exporter(&filter);
    for (index, form) in forms.into_iter().enumerate() {
        exporter = exporter.sensor(&format!("s{index}"), move |x| sensor(form, x));
    }
    let mut script = Script::default();
    script.set("branching.init_exported", &[]);
    filter.predict(&Vector3::zeros(), Noise::std(0.1), 1.0).unwrap();
    script.call("branching.predict", &[&[0.0; 3], &[0.1; 3], &[1.0]], same_as(&filter, vec![]));
    for (index, form) in forms.into_iter().enumerate() {
        let measured = sensor(form, &branching::<f64>(form, 0.0, [-108.0, -1.0, 0.0]));
        let update = filter.update(|x| sensor(form, x), &measured, Noise::std(1.0));
        assert!(update.as_ref().unwrap().residual.y.abs() < 2.0);
        let check = same_as(&filter, reported(update));
        script.call(
            &format!("branching.update_s{index}"),
            &[measured.as_slice(), &[1.0; 3]],
            check,
        );
    }
    script.run("branching", &[Exported::of(&exporter)]);
}
