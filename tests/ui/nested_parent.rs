use filters::prelude::*;

#[derive(Clone, Copy, Debug, EquivariantSystem)]
#[eqf(part)]
struct Imu<T: Real> {
    attitude: SO3<T>,
    #[eqf(extrinsic = attitude)]
    mount: SO3<T>,
    #[eqf(body = attitude)]
    bias: Vector3<T>,
    gains: [T; 2],
    #[eqf(constant)]
    gravity: T,
}

#[derive(Clone, Copy, Debug, EquivariantSystem)]
#[eqf(part)]
struct Names<T: Real> {
    imu: Imu<T>,
    pose: SE3<T>,
    #[eqf(world = imu.atitude)]
    misspelt: Vector3<T>,
    #[eqf(world = imu.gravity)]
    constant: Vector3<T>,
    #[eqf(world = pose.rotation)]
    inside_a_group: Vector3<T>,
    #[eqf(world = imu.attitude.x)]
    too_deep: Vector3<T>,
}

#[derive(Clone, Copy, Debug, EquivariantSystem)]
#[eqf(part)]
struct Types<T: Real> {
    imu: Imu<T>,
    #[eqf(body = imu)]
    whole: Vector3<T>,
    #[eqf(world = imu.mount)]
    carried: Vector3<T>,
    #[eqf(body = imu.gains)]
    array: Vector3<T>,
    #[eqf(body = imu.attitude)]
    short: Vector2<T>,
    #[eqf(extrinsic = imu.attitude)]
    other: SE3<T>,
}

#[derive(Clone, Copy, Debug, EquivariantSystem)]
#[eqf(part)]
struct Holders<T: Real> {
    imus: [Imu<T>; 2],
    #[eqf(constant)]
    known: Imu<T>,
    #[eqf(body = imus.attitude)]
    in_an_array: Vector3<T>,
    #[eqf(body = known.attitude)]
    in_a_constant: Vector3<T>,
}

fn main() {}
