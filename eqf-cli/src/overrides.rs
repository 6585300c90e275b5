//! Flags that replace numbers in a model's settings.

/// Declares a struct with an optional flag for each listed field of the settings, and its `apply`.
/// A row is the field's name, its unit and its help. The help gains the default.
macro_rules! overrides {
    ($name:ident for $settings:ty { $($field:ident $unit:literal $help:literal,)* }) => {
        #[derive(clap::Args)]
        #[command(next_help_heading = "Settings")]
        struct $name {$(
            #[arg(
                long,
                value_name = $unit,
                allow_negative_numbers = true,
                help = format!("{} [default: {}]", $help, <$settings>::default().$field),
            )]
            $field: Option<f64>,
        )*}

        impl $name {
            fn apply(&self, settings: &mut $settings) {
                $(settings.$field = self.$field.unwrap_or(settings.$field);)*
            }
        }
    };
}
pub(crate) use overrides;
