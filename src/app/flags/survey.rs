//! The flags that override what a survey of the sensors would find.

use clap::Args;
use nalgebra::{Matrix3, Vector3};

use super::triple;
use crate::app::Survey;
use crate::sensors::AxisOrder;

/// `--keep-stamps`, `--negate-accel`, `--mag-axes`, `--hard-iron` and `--soft-iron`.
#[derive(Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub struct SurveyFlags {
    /// Believe the sensors' stamps, even if they come in bursts, jitter or are rounded
    #[arg(long, help_heading = "Sensors")]
    keep_stamps: bool,
    /// The accelerometer reads -9.8 along the axis that points up, as in Apple's Core Motion
    #[arg(long, help_heading = "Sensors")]
    negate_accel: bool,
    /// The magnetometer's axes that lie along the IMU's x, y and z, such as y,x,-z [default: found]
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, help_heading = "Sensors")]
    mag_axes: Option<AxisOrder>,
    /// The magnetometer's offset in µT, along its own axes [default: found]
    #[arg(long, value_name = "X,Y,Z", value_parser = triple, allow_hyphen_values = true)]
    #[arg(help_heading = "Sensors")]
    hard_iron: Option<Vector3<f64>>,
    /// Nine numbers, row by row, that multiply the field in the IMU's axes, or `none` [default:
    /// found]
    #[arg(long, value_name = "MATRIX", value_parser = matrix, allow_hyphen_values = true)]
    #[arg(help_heading = "Sensors")]
    soft_iron: Option<Matrix3<f64>>,
}

impl SurveyFlags {
    /// The survey that the flags ask for.
    pub fn survey(&self) -> Survey {
        let Self { keep_stamps, negate_accel, mag_axes, hard_iron, soft_iron } = *self;
        Survey { keep_stamps, negate_accel, mag_axes, hard_iron, soft_iron }
    }
}

fn matrix(text: &str) -> Result<Matrix3<f64>, &'static str> {
    if text == "none" {
        return Ok(Matrix3::identity());
    }
    let numbers: Option<Vec<f64>> = text.split(',').map(|part| part.trim().parse().ok()).collect();
    let numbers = numbers.filter(|numbers| numbers.len() == 9);
    Ok(Matrix3::from_row_slice(&numbers.ok_or("give nine numbers with commas between them")?))
}
