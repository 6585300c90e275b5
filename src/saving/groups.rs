//! Groups and directions are saved as their stored numbers, which loading checks but never changes.

use nalgebra::{SVector, Vector2, Vector3};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::LoadError;
use crate::group::{Gal3, LieGroup, Rn, SE2, SE3, SE23, SO2, SO3, SOT2, SOT3, Scale, Sim3};
use crate::manifold::{Direction, Manifold, ScalarPath, scalars, with_scalars};
use crate::scalar::Real;

/// How far a length may be from 1. It admits six printed digits, and values cast from `f32`.
const UNIT_TOLERANCE: f64 = 1e-5;

/// Implements both traits through a form, which `$load` may refuse with a reason.
macro_rules! saved_as {
    ($name:literal, $Type:ty $([$($extra:tt)*])?, $Form:ty, |$value:ident| $save:expr, |$form:ident| $load:expr) => {
        impl<T: Real + Serialize, $($($extra)*)?> Serialize for $Type {
            fn serialize<W: Serializer>(&self, serializer: W) -> Result<W::Ok, W::Error> {
                let $value = self;
                <$Form as Serialize>::serialize(&$save, serializer)
            }
        }

        impl<'de, T: Real + Deserialize<'de>, $($($extra)*)?> Deserialize<'de> for $Type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let $form = <$Form>::deserialize(deserializer)?;
                Result::and_then($load, finite)
                    .map_err(|reason: String| LoadError::NotOnManifold { kind: $name, reason }.raise())
            }
        }
    };
}

/// A group whose form is the arguments of its `new`, each of which checks itself.
macro_rules! saved_as_parts {
    ($($Group:ident { $($part:ident: $Part:ty),+ })+) => {$(
        const _: () = {
            #[derive(Serialize, Deserialize)]
            #[serde(deny_unknown_fields, expecting = "a group element, with its parts by name")]
            struct Parts<T: Real> {
                $($part: $Part),+
            }

            saved_as!(
                "group element", $Group<T>, Parts<T>,
                |group| Parts { $($part: group.$part()),+ },
                |parts| Ok($Group::new($(parts.$part),+))
            );
        };
    )+};
}

saved_as_parts! {
    SE2 { rotation: SO2<T>, translation: Vector2<T> }
    SE3 { rotation: SO3<T>, translation: Vector3<T> }
    SE23 { rotation: SO3<T>, velocity: Vector3<T>, position: Vector3<T> }
    SOT2 { rotation: SO2<T>, scale: Scale<T> }
    SOT3 { rotation: SO3<T>, scale: Scale<T> }
    Sim3 { linear: SOT3<T>, translation: Vector3<T> }
    Gal3 { rotation: SO3<T>, velocity: Vector3<T>, position: Vector3<T>, time: T }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Complex<T> {
    cos: T,
    sin: T,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Quaternion<T> {
    w: T,
    x: T,
    y: T,
    z: T,
}

saved_as!(
    "SO2",
    SO2<T>,
    Complex<T>,
    |rotation| {
        let [cos, sin] = stored(rotation);
        Complex { cos, sin }
    },
    |form| unit(SO2::identity(), &[form.cos, form.sin])
);
saved_as!(
    "SO3",
    SO3<T>,
    Quaternion<T>,
    |rotation| {
        let [w, x, y, z] = stored(rotation);
        Quaternion { w, x, y, z }
    },
    |form| unit(SO3::identity(), &[form.w, form.x, form.y, form.z])
);
saved_as!("Direction", Direction<T>, Vector3<T>, |direction| direction.vector(), |vector| unit(
    Direction::new(Vector3::z()),
    vector.as_slice()
));
saved_as!("Scale", Scale<T>, T, |scale| scale.factor(), |factor| match factor > T::zero() {
    true => Ok(Scale::new(factor)),
    false => Err(format!("its factor is {factor}, but must be positive")),
});
saved_as!("Rn", Rn<T, N> [const N: usize], SVector<T, N>, |group| group.vector(), |vector| Ok(Rn::new(vector)));

fn stored<M: Manifold, const N: usize>(value: &M) -> [M::Scalar; N] {
    let scalars = scalars(value);
    std::array::from_fn(|index| scalars[index])
}

fn unit<T: Real, M: Manifold<Scalar = T>>(template: M, numbers: &[T]) -> Result<M, String> {
    let value = finite(with_scalars(&template, numbers.iter().copied()))?;
    let length = numbers.iter().fold(0.0, |length: f64, number| length.hypot(number.plain()));
    match (length - 1.0).abs() <= UNIT_TOLERANCE {
        true => Ok(value),
        false => Err(format!("its length is {length}, but must be 1 to five decimals")),
    }
}

fn finite<T: Real, M: Manifold<Scalar = T>>(value: M) -> Result<M, String> {
    if scalars(&value).iter().all(T::is_finite) {
        return Ok(value);
    }
    let mut faults = Vec::new();
    value.visit_named(&ScalarPath::Root, &mut |name, number| {
        if !number.is_finite() {
            faults.push(format!("{name} is {number}").trim_start().to_owned());
        }
    });
    Err(format!("it is not finite: {}", faults.join(", ")))
}
