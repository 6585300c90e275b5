//! The kinds of value that a setting can have.

use nalgebra::SVector;

/// The value of a [`Setting`](super::Setting), as its flag spells it: `0.5`, `true`, `1,2,3` or a word.
pub trait SettingValue {
    /// The text that [`read`](Self::read) takes back to this value.
    fn text(&self) -> String;

    /// Takes the value of a text.
    ///
    /// # Errors
    /// With what the text should have been, such as "a number".
    fn read(&mut self, text: &str) -> Result<(), String>;

    /// Its numbers, for tuning.
    fn numbers(&mut self) -> &mut [f64] {
        &mut []
    }
}

impl SettingValue for f64 {
    fn text(&self) -> String {
        format!("{self:?}")
    }

    fn read(&mut self, text: &str) -> Result<(), String> {
        *self = text.trim().parse().map_err(|_| "a number")?;
        Ok(())
    }

    fn numbers(&mut self) -> &mut [f64] {
        std::slice::from_mut(self)
    }
}

macro_rules! as_parsed {
    ($($type:ty: $expected:literal),*) => {$(
        impl SettingValue for $type {
            fn text(&self) -> String {
                self.to_string()
            }

            fn read(&mut self, text: &str) -> Result<(), String> {
                *self = text.parse().map_err(|_| $expected)?;
                Ok(())
            }
        }
    )*};
}

as_parsed!(bool: "true or false", usize: "a whole number");

impl<const N: usize> SettingValue for SVector<f64, N> {
    fn text(&self) -> String {
        self.iter().map(f64::text).collect::<Vec<_>>().join(",")
    }

    fn read(&mut self, text: &str) -> Result<(), String> {
        let number = |part: &str| part.trim().parse().ok().filter(|one: &f64| one.is_finite());
        let numbers: Option<Vec<_>> = text.split(',').map(number).collect();
        let numbers = numbers.filter(|numbers| numbers.len() == N);
        *self = Self::from_vec(numbers.ok_or(format!("{N} numbers with commas between them"))?);
        Ok(())
    }

    fn numbers(&mut self) -> &mut [f64] {
        self.as_mut_slice()
    }
}

/// `None` is spelt `none`.
impl<V: SettingValue + Default> SettingValue for Option<V> {
    fn text(&self) -> String {
        self.as_ref().map_or("none".to_owned(), V::text)
    }

    fn read(&mut self, text: &str) -> Result<(), String> {
        let mut value = (text != "none").then(V::default);
        let read = value.as_mut().map_or(Ok(()), |value| value.read(text));
        read.map_err(|expected| format!("{expected}, or \"none\""))?;
        *self = value;
        Ok(())
    }

    fn numbers(&mut self) -> &mut [f64] {
        self.as_mut().map_or(&mut [], V::numbers)
    }
}
