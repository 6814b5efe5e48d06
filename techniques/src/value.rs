//! The types of parameters, as text.

pub(crate) trait Value: Copy + PartialOrd {
    fn parse(text: &str) -> Option<Self>;

    fn show(self) -> String;

    /// The values from `min` to `max`, in words.
    fn describe(min: Self, max: Self) -> String;
}

impl Value for bool {
    fn parse(text: &str) -> Option<Self> {
        match text.to_ascii_lowercase().as_str() {
            "on" | "true" | "yes" | "1" => Some(true),
            "off" | "false" | "no" | "0" => Some(false),
            _ => None,
        }
    }

    fn show(self) -> String {
        if self { "on" } else { "off" }.to_owned()
    }

    fn describe(_: Self, _: Self) -> String {
        "on or off".to_owned()
    }
}

impl Value for u64 {
    fn parse(text: &str) -> Option<Self> {
        text.parse().ok()
    }

    fn show(self) -> String {
        self.to_string()
    }

    fn describe(min: Self, max: Self) -> String {
        format!("a whole number from {min} to {max}")
    }
}

impl Value for f64 {
    fn parse(text: &str) -> Option<Self> {
        text.parse().ok()
    }

    fn show(self) -> String {
        self.to_string()
    }

    fn describe(min: Self, max: Self) -> String {
        format!("a number from {min} to {max}")
    }
}
