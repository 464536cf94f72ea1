//! Choosing between two ways to read a value: point or comma, day first or month first.

/// The value under each of the two conventions, where it is valid there.
pub(super) type Readings<T> = [Option<T>; 2];

/// For each convention, whether some value can be read only by it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Evidence([bool; 2]);

#[derive(Debug, Clone, Copy)]
pub(super) enum Convention {
    /// By the caller or the manifest. A value that follows the other one is wrong.
    Chosen(usize),
    Shown(Evidence),
}

pub(super) enum Doubt {
    Invalid,
    /// Only the convention that was not chosen reads it.
    AgainstChoice,
    Ambiguous,
}

impl Evidence {
    pub fn note<T>(&mut self, readings: &Readings<T>) {
        self.0[0] |= readings[0].is_some() && readings[1].is_none();
        self.0[1] |= readings[1].is_some() && readings[0].is_none();
    }

    pub fn shows_second(self) -> bool {
        self.0[1]
    }

    /// Each column's convention: as its own values show, or else as those of the whole file do.
    pub fn settle(columns: &[Evidence], chosen: Option<usize>) -> Vec<Convention> {
        let file = Evidence([0, 1].map(|side| columns.iter().any(|column| column.0[side])));
        let shown = |own: Evidence| if own == Evidence::default() { file } else { own };
        let convention =
            |own: &Evidence| chosen.map_or(Convention::Shown(shown(*own)), Convention::Chosen);
        columns.iter().map(convention).collect()
    }
}

impl Convention {
    /// Whether [`pick`](Self::pick) takes the first of two readings that differ.
    #[inline]
    pub fn takes_first(self, is_usual: bool) -> bool {
        match self {
            Convention::Chosen(side) => side == 0,
            Convention::Shown(Evidence([first, second])) => !second && (first || is_usual),
        }
    }

    /// `usual` is the convention that this spelling has unless the file shows otherwise.
    pub fn pick<T: PartialEq>(
        self,
        mut readings: Readings<T>,
        usual: Option<usize>,
    ) -> Result<T, Doubt> {
        let side = match (self, &readings) {
            (_, [None, None]) => return Err(Doubt::Invalid),
            (Convention::Chosen(side), _) => side,
            (_, [None, Some(_)]) => 1,
            (_, [first, second]) if second.is_none() || first == second => 0,
            (Convention::Shown(Evidence(shown)), _) => match shown {
                [true, false] => 0,
                [false, true] => 1,
                [false, false] => usual.ok_or(Doubt::Ambiguous)?,
                [true, true] => return Err(Doubt::Ambiguous),
            },
        };
        readings[side].take().ok_or(Doubt::AgainstChoice)
    }
}
