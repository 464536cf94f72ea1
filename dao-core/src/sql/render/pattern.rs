//! The text operators. Each database has its own idea of case, so none of them is asked for it.

use std::collections::{BTreeMap, HashMap};
use std::sync::LazyLock;

use crate::error::{Error, Result};
use crate::sql::TextMatch;

/// Keeps a pattern within what SQLite's `GLOB` and MariaDB's regular expressions take.
pub(super) const LONGEST_PATTERN: usize = 1000;

/// A text to look for, and how.
pub(super) struct Pattern<'a> {
    pub how: TextMatch,
    pub text: &'a str,
    pub pieces: Vec<Piece>,
    /// By its operator, or by its field.
    pub ignores_case: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Piece {
    Letter(char),
    AnyOne,
    AnyText,
}

impl TextMatch {
    fn ignores_case(self) -> bool {
        matches!(
            self,
            Self::EqualsIgnoringCase | Self::ContainsIgnoringCase | Self::StartsWithIgnoringCase
        )
    }

    fn pieces(self, text: &str, ignores_case: bool) -> Result<Vec<Piece>> {
        let is_pattern = self == Self::Like || ignores_case;
        if is_pattern && text.chars().count() > LONGEST_PATTERN {
            return Err(Error::input(format!(
                "`like` and the `ignore_case` operators take at most {LONGEST_PATTERN} characters"
            )));
        }
        let (open_start, open_end) = match self {
            Self::Like => return like_pieces(text),
            Self::Contains | Self::ContainsIgnoringCase => (true, true),
            Self::StartsWith | Self::StartsWithIgnoringCase => (false, true),
            Self::EndsWith => (true, false),
            Self::EqualsIgnoringCase => (false, false),
        };
        let open = |is_open: bool| is_open.then_some(Piece::AnyText);
        let letters = text.chars().map(Piece::Letter);
        Ok(open(open_start).into_iter().chain(letters).chain(open(open_end)).collect())
    }
}

fn like_pieces(pattern: &str) -> Result<Vec<Piece>> {
    let (mut letters, mut pieces) = (pattern.chars(), Vec::new());
    while let Some(letter) = letters.next() {
        pieces.push(match letter {
            '%' => Piece::AnyText,
            '_' => Piece::AnyOne,
            '\\' => Piece::Letter(letters.next().ok_or_else(|| {
                Error::input("the `like` pattern ends in a backslash that escapes nothing")
            })?),
            other => Piece::Letter(other),
        });
    }
    Ok(pieces)
}

/// The letter in each of its cases. ASCII pairs only with ASCII, so that `ı` never passes for `i`.
fn cases(letter: char) -> Vec<char> {
    fn fold(letter: char) -> char {
        fn single(mut letters: impl ExactSizeIterator<Item = char>) -> Option<char> {
            (letters.len() == 1).then(|| letters.next())?
        }
        let upper = single(letter.to_uppercase()).unwrap_or(letter);
        single(upper.to_lowercase()).filter(|lower| !lower.is_ascii()).unwrap_or(letter)
    }
    /// No script past the first two planes has cases.
    static OTHER_CASES: LazyLock<HashMap<char, Vec<char>>> = LazyLock::new(|| {
        let mut others = HashMap::<_, Vec<_>>::new();
        for letter in ('\u{80}'..='\u{1FFFF}').filter(|&letter| fold(letter) != letter) {
            others.entry(fold(letter)).or_default().push(letter);
        }
        others
    });
    if letter.is_ascii_alphabetic() {
        vec![letter.to_ascii_lowercase(), letter.to_ascii_uppercase()]
    } else if letter.is_ascii() {
        vec![letter]
    } else {
        let folded = fold(letter);
        [&[folded][..], OTHER_CASES.get(&folded).map_or(&[][..], Vec::as_slice)].concat()
    }
}

/// The pieces in one case, and that case for each other case of their letters. It is `None` if there
/// are more of those than a server has stack for.
pub(super) fn folding(pieces: &[Piece]) -> Option<(Vec<Piece>, BTreeMap<char, char>)> {
    const MOST_REPLACED: usize = 128;
    let mut replaced = BTreeMap::new();
    let fold = |piece: &Piece| {
        let Piece::Letter(letter) = *piece else { return *piece };
        let cases = cases(letter);
        replaced.extend(cases[1..].iter().map(|&other| (other, cases[0])));
        Piece::Letter(cases[0])
    };
    let folded = pieces.iter().map(fold).collect();
    (replaced.len() <= MOST_REPLACED).then_some((folded, replaced))
}

/// For `LIKE … ESCAPE '!'`; a backslash would depend on the server's settings.
pub(super) fn like(pieces: &[Piece]) -> String {
    let mut pattern = String::new();
    for piece in pieces {
        match *piece {
            Piece::AnyText => pattern.push('%'),
            Piece::AnyOne => pattern.push('_'),
            Piece::Letter(special @ ('%' | '_' | '!')) => pattern.extend(['!', special]),
            Piece::Letter(letter) => pattern.push(letter),
        }
    }
    pattern
}

pub(super) fn glob(pieces: &[Piece], ignore_case: bool) -> String {
    let mut pattern = String::new();
    for piece in pieces {
        match *piece {
            Piece::AnyText => pattern.push('*'),
            Piece::AnyOne => pattern.push('?'),
            Piece::Letter(special @ ('*' | '?' | '[')) => pattern.extend(['[', special, ']']),
            Piece::Letter(letter) => match ignore_case.then(|| cases(letter)) {
                Some(cases) if cases.len() > 1 => {
                    pattern.extend(['['].into_iter().chain(cases).chain([']']))
                }
                _ => pattern.push(letter),
            },
        }
    }
    pattern
}

impl<'a> Pattern<'a> {
    pub fn new(how: TextMatch, text: &'a str, field_ignores_case: bool) -> Result<Self> {
        let ignores_case = field_ignores_case || how.ignores_case();
        Ok(Self { how, text, pieces: how.pieces(text, ignores_case)?, ignores_case })
    }

    pub fn matches_any_text(&self) -> bool {
        matches!(*self.pieces, [Piece::AnyText] | [Piece::AnyText, Piece::AnyText])
    }

    /// A regular expression for the pattern in any case. `escaped` writes a letter as its number,
    /// and `any` stands for any one, a line break too.
    pub fn in_any_case(&self, escaped: fn(u32) -> String, [start, end, any]: [&str; 3]) -> String {
        let (start, pieces) = match &self.pieces[..] {
            [Piece::AnyText, rest @ ..] => ("", rest),
            all => (start, all),
        };
        let (pieces, end) = match pieces {
            [rest @ .., Piece::AnyText] => (rest, ""),
            all => (all, end),
        };
        let spelt = pieces.iter().map(|piece| match *piece {
            Piece::AnyOne => any.to_owned(),
            Piece::AnyText => format!("{any}*"),
            Piece::Letter(letter) => {
                let cases = cases(letter).into_iter().map(u32::from);
                format!("[{}]", cases.map(escaped).collect::<String>())
            }
        });
        [start, &spelt.collect::<String>(), end].concat()
    }
}
