//! States inside states: in arrays, with private fields and types, and with parameters.

use filters::prelude::*;

use crate::{assert_works, stands_still};

#[derive(Clone, Copy, Debug, EquivariantSystem)]
#[eqf(reset = exact)]
struct Leg<T: Real> {
    r#type: SO2<T>,
    #[eqf(body = r#type)]
    foot: Vector2<T>,
}

stands_still!([] Leg<T>);

#[derive(Clone, Copy, Debug, EquivariantSystem)]
#[eqf(part)]
struct Tagged<Tag: Copy, T: Real, const N: usize> {
    leg: Leg<T>,
    gains: SVector<T, N>,
    #[eqf(constant)]
    tag: Tag,
}

#[derive(Clone, Copy, Debug, EquivariantSystem)]
struct Walker<T: Real, Tag: Copy, const N: usize> {
    legs: [Leg<T>; N],
    fixed: Tagged<u8, T, 1>,
    generic: [Tagged<Tag, T, N>; 2],
    #[eqf(world = fixed.leg.r#type)]
    goal: Vector2<T>,
}

stands_still!([Tag: Copy, const N: usize] Walker<T, Tag, N>);

#[derive(Clone, Copy, Debug, EquivariantSystem)]
#[eqf(reset = transport)]
struct Overriding<T: Real> {
    leg: Leg<T>,
}

stands_still!([] Overriding<T>);

#[test]
fn sizes_and_names_reach_through_every_level() {
    let leg = Leg { r#type: SO2::identity(), foot: Vector2::x() };
    let fixed = Tagged { leg, gains: Vector1::zeros(), tag: 7 };
    let generic = [Tagged { leg, gains: Vector3::zeros(), tag: 'a' }; 2];
    let walker = Walker { legs: [leg; 3], fixed, generic, goal: Vector2::y() };
    assert_eq!(Walker::<f64, char, 3>::DIM, 9 + 4 + 12 + 2);
    assert_eq!(Walker::<f64, char, 3>::field_range("generic[1].leg.foot").unwrap(), 20..22);
    assert_works(walker, 0.0, &["legs", "fixed", "generic", "goal"]);
}

#[test]
fn a_state_takes_the_reset_of_one_inside_it_unless_it_chooses() {
    assert_eq!(Leg::<f64>::DEFAULT_RESET, Reset::Exact);
    assert_eq!(Walker::<f64, char, 3>::DEFAULT_RESET, Reset::Exact);
    assert_eq!(Overriding::<f64>::DEFAULT_RESET, Reset::Transport);
}
