//! Text for the checks that run as constants, while the user's crate is built.

/// The text of a compile error, which a constant cannot `format!`.
#[derive(Debug)]
pub struct Complaint {
    bytes: [u8; Self::ROOM],
    length: usize,
}

impl Complaint {
    const ROOM: usize = 400;

    pub(crate) const fn of(text: &str) -> Self {
        Self { bytes: [0; Self::ROOM], length: 0 }.and(text.as_bytes())
    }

    /// A part that does not fit is left out whole, so the text stays UTF-8.
    pub(crate) const fn and(mut self, part: &[u8]) -> Self {
        if self.length + part.len() <= Self::ROOM {
            let free = self.bytes.split_at_mut(self.length).1;
            free.split_at_mut(part.len()).0.copy_from_slice(part);
            self.length += part.len();
        }
        self
    }

    /// The message.
    pub const fn text(&self) -> &str {
        match str::from_utf8(self.bytes.split_at(self.length).0) {
            Ok(text) => text,
            Err(_) => "a name here is wrong",
        }
    }
}

pub(crate) const fn same(mut left: &[u8], mut right: &[u8]) -> bool {
    while let ([a, left_rest @ ..], [b, right_rest @ ..]) = (left, right) {
        if *a != *b {
            return false;
        }
        (left, right) = (left_rest, right_rest);
    }
    left.is_empty() && right.is_empty()
}
