//! The text operators. Each database has its own idea of case, so none of them is asked for it.

use std::collections::{BTreeMap, HashMap};
use std::sync::LazyLock;

use super::writer::OWN_TEXT;
use super::{Backend, SqlWriter, storage};
use crate::catalog::mentions;
use crate::error::{Error, Result};
use crate::value::{Value, ValueError};

/// Keeps a pattern within what SQLite's `GLOB` and MariaDB's regular expressions take.
const LONGEST_PATTERN: usize = 1000;

/// How a column's text must relate to the given text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum TextMatch {
    Contains,
    StartsWith,
    EndsWith,
    Like,
    EqualsIgnoringCase,
    ContainsIgnoringCase,
}

#[derive(Clone, Copy)]
enum Piece {
    Letter(char),
    AnyOne,
    AnyText,
}

impl TextMatch {
    fn ignores_case(self) -> bool {
        matches!(self, Self::EqualsIgnoringCase | Self::ContainsIgnoringCase)
    }

    fn pieces(self, text: &str) -> Result<Vec<Piece>> {
        let is_pattern = self == Self::Like || self.ignores_case();
        if is_pattern && text.chars().count() > LONGEST_PATTERN {
            return Err(Error::input(format!(
                "`like` and the `ignore_case` operators take at most {LONGEST_PATTERN} characters"
            )));
        }
        let (open_start, open_end) = match self {
            Self::Like => return like_pieces(text),
            Self::Contains | Self::ContainsIgnoringCase => (true, true),
            Self::StartsWith => (false, true),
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
fn folding(pieces: &[Piece]) -> Option<(Vec<Piece>, BTreeMap<char, char>)> {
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
fn like(pieces: &[Piece]) -> String {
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

fn glob(pieces: &[Piece], ignore_case: bool) -> String {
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

/// A regular expression for the text in any case. Every letter is written as its number.
fn any_case(backend: Backend, text: &str, whole: bool) -> String {
    let escaped = |letter: char| match backend {
        Backend::Postgres => format!("\\U{:08X}", u32::from(letter)),
        _ => format!("\\x{{{:X}}}", u32::from(letter)),
    };
    let class =
        |letter| format!("[{}]", cases(letter).into_iter().map(escaped).collect::<String>());
    let classes: String = text.chars().map(class).collect();
    match backend {
        _ if !whole => classes,
        Backend::Postgres => format!("^{classes}$"),
        _ => format!("\\A{classes}\\z"),
    }
}

impl SqlWriter {
    pub(super) fn text_match(&mut self, column: usize, how: TextMatch, text: &str) -> Result<()> {
        let pieces = how.pieces(text)?;
        self.push("(");
        match self.backend {
            _ if matches!(*pieces, [Piece::AnyText] | [Piece::AnyText, Piece::AnyText]) => {
                self.expression(column, "@ IS NOT NULL")
            }
            Backend::Sqlite => self.sqlite_match(column, how, text, &pieces)?,
            Backend::Postgres => self.postgres_match(column, how, text, &pieces),
            Backend::MySql => self.mysql_match(column, how, text, &pieces),
        }
        .push(")");
        Ok(())
    }

    fn text(&mut self, text: &str) -> &mut Self {
        self.bind(None, Value::Text(text.into()))
    }

    fn sqlite_match(
        &mut self,
        column: usize,
        how: TextMatch,
        text: &str,
        pieces: &[Piece],
    ) -> Result<&mut Self> {
        // `GLOB` can use an index for a prefix, but stops reading at a NUL.
        let suits_glob = !text.contains('\0') && pieces.len() <= LONGEST_PATTERN + 2;
        Ok(match how {
            TextMatch::Contains => self.expression(column, "instr(@, ").text(text).push(") > 0"),
            TextMatch::EndsWith => {
                self.expression(column, "substr(CAST(@ AS BLOB), -length(CAST(").text(text);
                self.push(" AS BLOB))) = CAST(").text(text).push(" AS BLOB)")
            }
            _ if suits_glob => {
                self.expression(column, "@ GLOB ").text(&glob(pieces, how.ignores_case()))
            }
            TextMatch::StartsWith => self.expression(column, "instr(@, ").text(text).push(") = 1"),
            _ => {
                let reason = ValueError::new("a pattern on SQLite cannot hold the NUL character");
                return self.about(column, Err(reason));
            }
        })
    }

    fn postgres_match(
        &mut self,
        column: usize,
        how: TextMatch,
        text: &str,
        pieces: &[Piece],
    ) -> &mut Self {
        // Under a nondeterministic collation a pattern is refused, or matches other letters too.
        const DETERMINISTIC: &str = " COLLATE \"default\"";
        if text.contains('\0') {
            return self.push("1 = 0");
        }
        let is_cast = storage::text_cast(self.backend, &self.entity.columns[column]).is_some();
        // The index on a `citext` column is on its cast, which gives its own text too.
        let is_citext = self.entity.columns[column]
            .sql_type_on(self.backend)
            .is_some_and(|name| mentions(name, &["citext"]));
        let as_text = if is_cast && !is_citext { OWN_TEXT } else { "@::text" };
        if !how.ignores_case() {
            return self
                .expression(column, as_text)
                .push(" LIKE ")
                .text(&like(pieces))
                .push(DETERMINISTIC)
                .push(" ESCAPE '!'");
        }
        let whole = how == TextMatch::EqualsIgnoringCase;
        // For the usual index on `lower(column)`. Past ASCII, `lower` depends on the locale.
        if whole && text.is_ascii() {
            self.push("lower(")
                .expression(column, as_text)
                .push(") = lower(")
                .text(text)
                .push(") AND ");
        }
        self.expression(column, as_text)
            .push(" ~ ")
            .text(&any_case(Backend::Postgres, text, whole))
            .push(DETERMINISTIC)
    }

    fn mysql_match(
        &mut self,
        column: usize,
        how: TextMatch,
        text: &str,
        pieces: &[Piece],
    ) -> &mut Self {
        const EXACT: &str = "CONVERT(@ USING utf8mb4) COLLATE utf8mb4_bin";
        // MySQL gives up on a regular expression in a long text, so the cases are made one instead.
        if let Some((folded, replaced)) = how.ignores_case().then(|| folding(pieces)).flatten() {
            self.push(&"REPLACE(".repeat(replaced.len())).expression(column, EXACT);
            for (other, usual) in replaced {
                self.push(", ")
                    .text(&other.to_string())
                    .push(", ")
                    .text(&usual.to_string())
                    .push(")");
            }
            return self.push(" LIKE ").text(&like(&folded)).push(" ESCAPE '!'");
        }
        if how.ignores_case() {
            let pattern = any_case(Backend::MySql, text, how == TextMatch::EqualsIgnoringCase);
            return self.expression(column, EXACT).push(" REGEXP ").text(&pattern);
        }
        // For an index, which is in the column's own collation. Every character set has ASCII.
        let plain = |piece: &Piece| match *piece {
            Piece::Letter(letter @ ' '..='~') => Some(letter),
            _ => None,
        };
        let prefix: String = pieces.iter().map_while(plain).collect();
        if let Some((&last, start)) = prefix.as_bytes().split_last() {
            let pattern = like(&pieces[..prefix.len()]) + "%";
            self.expression(column, "(@ LIKE ").text(&pattern).push(" ESCAPE '!'");
            // In a binary collation, MariaDB's range for `LIKE` ends before the emoji.
            let after = format!("{}{}", &prefix[..start.len()], char::from(last + 1));
            self.expression(column, " OR @ > ").text(&prefix);
            self.expression(column, " AND @ < ").text(&after).push(") AND ");
        }
        self.expression(column, EXACT).push(" LIKE ").text(&like(pieces)).push(" ESCAPE '!'")
    }
}
